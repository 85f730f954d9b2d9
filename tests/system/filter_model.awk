# A naive model of proofs and of the five filters.  It reads the history of a run, and prints what
# holds after its last step: lines "FILTER SOURCE KEY" for kept routes, and "doubt SOURCE KEY".
#
# Each step is some of these lines, and then "end".
#   copy SOURCE KEY STATUS ALERT VERSION   a stored route with its verdict; "-" stands for none
#   vrp PREFIX MAXLENGTH ORIGIN
#   ended KEY VERSION                      this signature has expired, or is revoked
#   grace                                  no path has been found good for the grace period
#   outage                                 the registry's repository is broken

function prefix_of(key) { return substr(key, 1, index(key, "AS") - 1) }
function origin_of(key) { return substr(key, index(key, "AS") + 2) + 0 }
function length_of(prefix) { return substr(prefix, index(prefix, "/") + 1) + 0 }

function network(prefix, bits, octets) {
	split(prefix, octets, "[./]")
	return int((((octets[1] * 256 + octets[2]) * 256 + octets[3]) * 256 + octets[4]) / 2 ^ (32 - bits))
}

function covers(outer, inner) {
	return length_of(outer) <= length_of(inner) &&
	    network(outer, length_of(outer)) == network(inner, length_of(outer))
}

function roa_state(key, i, state) {
	state = "not-found"
	for (i = 1; i <= vrps; i++) {
		if (!covers(vrp_prefix[i], prefix_of(key)))
			continue
		if (vrp_origin[i] == origin_of(key) && vrp_max[i] >= length_of(prefix_of(key)))
			return "valid"
		state = "invalid"
	}
	return state
}

function is_opposed(i, key, is_covered) {
	if (status[i] == "valid" || roa_state(keys[i]) == "valid")
		return 0
	for (key in is_live) {
		if (!is_live[key] || !covers(prefix_of(key), prefix_of(keys[i])))
			continue
		if (origin_of(key) == origin_of(keys[i]))
			return 0
		is_covered = 1
	}
	return is_covered
}

function has_key(key, i) {
	for (i = 1; i <= copies; i++)
		if (keys[i] == key)
			return 1
	return 0
}

# The copies are offered from the newest version down.
function offer(i, key) {
	key = keys[i]
	if (versions[i] > proof[key])
		sources_of[key] = ""
	else if (is_live[key] ? versions[i] != proof[key] : is_withdrawn[key] && !index(sources_of[key], sources[i]))
		return
	proof[key] = versions[i]
	is_live[key] = 1
	is_withdrawn[key] = 0
	sources_of[key] = sources_of[key] sources[i]
}

# An alert stays when the newest text comes back.
function is_rolled_back(i) {
	if (versions[i] > newest[sources[i], keys[i]] || alerts[i] == "-")
		newest[sources[i], keys[i]] = versions[i]
	return versions[i] < newest[sources[i], keys[i]]
}

function update_proofs(key, i, version) {
	for (key in is_live) {
		if (!has_key(key))
			is_withdrawn[key] = 1
		if (is_withdrawn[key] || (key, proof[key]) in ended || is_past_grace)
			is_live[key] = 0
	}
	for (version = 9; version > 0; version--)
		for (i = 1; i <= copies; i++)
			if (versions[i] == version && status[i] == "valid" && !is_rolled_back(i))
				offer(i)
}

function keep(filter, i) { result = result filter " " sources[i] " " keys[i] "\n" }

function apply_filters(i, is_sound) {
	result = ""
	for (i = 1; i <= copies; i++) {
		keep("all", i)
		if (roa_state(keys[i]) == "invalid")
			continue
		is_sound = status[i] != "invalid" && (alerts[i] == "-" || status[i] == "indeterminate")
		if (is_sound)
			keep("drop-invalid", i)
		if (is_sound && !is_opposed(i))
			keep("prefer-signed", i)
		if (is_sound && status[i] == "valid")
			keep("valid-only", i)
		if (!is_opposed(i))
			keep("holder-first", i)
		if (has_outage && status[i] == "indeterminate" && alerts[i] == "-")
			keep("doubt", i)
	}
}

$1 == "copy" {
	copies++
	sources[copies] = $2
	keys[copies] = $3
	status[copies] = $4
	alerts[copies] = $5
	versions[copies] = $6 + 0
}
$1 == "vrp" {
	vrps++
	vrp_prefix[vrps] = $2
	vrp_max[vrps] = $3
	vrp_origin[vrps] = $4
}
$1 == "ended" { ended[$2, $3] }
$1 == "grace" { is_past_grace = 1 }
$1 == "outage" { has_outage = 1 }
$1 == "end" {
	update_proofs()
	apply_filters()
	copies = vrps = is_past_grace = has_outage = 0
}
END { printf "%s", result }
