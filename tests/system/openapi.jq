# Holds replies to docs/openapi.json, which the caller slurps into $api.  This is stricter than
# JSON Schema: a field that is not documented is a fault.

def resolved:
	if has("$ref") then (.["$ref"] | split("/")[1:]) as $path | $api[0] | getpath($path) else . end;

# A line for each way in which the input departs from the schema.
def faults($given; $place):
	($given | resolved) as $schema
	| . as $value
	| (if type == "number" and . == floor then "integer" else type end) as $type
	| if [$schema.type] | flatten | any(. == $type) | not then
		"\($place) is of type \($type)"
	elif $schema.enum and ($schema.enum | any(. == $value) | not) then
		"\($place) is \(tojson), which is not listed"
	elif $type == "string" and $schema.format == "date-time" then
		select(test("^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\dZ$") | not) | "\($place) is no time"
	elif $type == "array" then
		.[] | faults($schema.items; "\($place)[]")
	elif $type == "object" and ($schema.additionalProperties | not) then
		(($schema.required - keys)[] | "\($place).\(.) is missing"),
		(to_entries[] | .key as $name
			| if $schema.properties | has($name) then
				.value | faults($schema.properties[$name]; "\($place).\($name)")
			else
				"\($place).\($name) is not documented"
			end)
	else
		empty
	end;

# The input is the body, as a string.
def reply_faults($path; $method; $status; $media):
	($api[0].paths[$path][$method].responses[$status] // {} | resolved.content[$media]) as $content
	| if $content == null then "\($status) with \($media) is not documented"
	elif $media == "application/json" then fromjson | faults($content.schema; "")
	else empty
	end;
