#include "irrsig/report/describe.h"

#include "base/text.h"

#define LABEL_WIDTH 18

static void
set_text(json_t *json, const char *name, const char *text)
{
	if (text != NULL)
		json_object_set_new(json, name, json_from_str(text));
}

static void
set_name(json_t *json, const char *field, const struct name *name)
{
	X509_NAME *decoded = name_decode(name);
	BIO *text = must(BIO_new(BIO_s_mem()));
	char *bytes;
	long len;

	X509_NAME_print_ex(text, decoded, 0, XN_FLAG_RFC2253 & ~XN_FLAG_DN_REV);
	len = BIO_get_mem_data(text, &bytes);
	json_object_set_new(json, field, json_from_span(span_bytes(bytes, (size_t)len)));
	BIO_free(text);
	X509_NAME_free(decoded);
}

static void
describe_issued(const struct issued *issued, json_t *json)
{
	set_name(json, "issuer", &issued->issuer_name);
	set_text(json, "issuer_key_id", key_id_text(&issued->authority).str);
}

static const char *
role_of(const struct cert *cert)
{
	struct error ignored;

	if (cert->is_root)
		return "trust anchor";
	if (cert->is_ca)
		return "CA";
	return cert_check_signer(cert, &ignored) ? "RPSL signer"
						 : "end entity that cannot sign RPSL";
}

void
describe_cert(const struct cert *cert, json_t *json)
{
	set_text(json, "role", role_of(cert));
	set_name(json, "subject", &cert->subject);
	set_text(json, "key_id", key_id_text(key_id(cert->key)).str);
	describe_issued(&cert->issued, json);
	set_text(json, "serial", serial_text(&cert->serial).str);
	json_object_set_new(json, "not_before", json_from_time(cert->not_before));
	json_object_set_new(json, "not_after", json_from_time(cert->not_after));
	json_object_set_new(json, "resources", resources_to_json(&cert->resources));
	set_text(json, "issuer_url", cert->issuer);
	set_text(json, "crl_url", cert->crl);
	set_text(json, "repository_url", cert->repository);
	set_text(json, "manifest_url", cert->manifest);
	set_text(json, "notify_url", cert->notify);
	set_text(json, "object_url", cert->signed_object);
}

static void
describe_number_and_dates(const struct serial *number, time_t this_update, time_t next_update,
    json_t *json)
{
	set_text(json, "number", serial_text(number).str);
	json_object_set_new(json, "this_update", json_from_time(this_update));
	json_object_set_new(json, "next_update", json_from_time(next_update));
}

void
describe_crl(const struct crl *crl, json_t *json)
{
	json_t *revoked = must(json_array());

	for (size_t i = 0; i < crl->revoked.len; i++)
		json_array_append_new(revoked, json_from_str(serial_text(&crl->revoked.at[i]).str));
	describe_issued(&crl->issued, json);
	describe_number_and_dates(&crl->number, crl->this_update, crl->next_update, json);
	json_object_set_new(json, "revoked", revoked);
}

void
describe_cms(const struct cms *cms, json_t *json)
{
	json_t *cert = must(json_object());

	set_text(json, "content_type", cms->type);
	if (cms->signing_time != 0)
		json_object_set_new(json, "signing_time", json_from_time(cms->signing_time));
	describe_cert(cms->cert, cert);
	json_object_set_new(json, "certificate", cert);
}

void
describe_manifest(const struct manifest *manifest, json_t *json)
{
	json_t *files = must(json_object());

	for (size_t i = 0; i < manifest->files.len; i++)
		set_text(files, manifest->files.at[i].name,
		    hash_text(&manifest->files.at[i].hash).str);
	describe_number_and_dates(&manifest->number, manifest->this_update, manifest->next_update,
	    json);
	json_object_set_new(json, "files", files);
	describe_cms(manifest->cms, json);
}

void
describe_tal(const struct tal *tal, json_t *json)
{
	set_text(json, "key_id", key_id_text(key_id(tal->key)).str);
	json_object_set_new(json, "uris", json_from_strings(&tal->uris));
	json_object_set_new(json, "comments", json_from_strings(&tal->comments));
}

static void
set_tal(json_t *json, const char *name, const struct tal *tal)
{
	json_t *key;

	if (tal->key == NULL)
		return;
	key = must(json_object());
	describe_tal(tal, key);
	json_object_set_new(json, name, key);
}

void
describe_tak(const struct tak *tak, json_t *json)
{
	json_t *keys = must(json_object()), *revoked = must(json_array());

	for (size_t i = 0; i < tak->keys.len; i++)
		json_object_set_new(keys, key_id_text(key_id(tak->keys.at[i].key)).str,
		    json_from_strings(&tak->keys.at[i].uris));
	for (size_t i = 0; i < tak->revoked.len; i++)
		json_array_append_new(revoked,
		    json_from_str(key_id_text(key_id(tak->revoked.at[i].key)).str));
	set_text(json, "format", tak_format_name(tak->format));
	set_tal(json, "current", &tak->current);
	set_tal(json, "predecessor", &tak->predecessor);
	set_tal(json, "successor", &tak->successor);
	if (tak->format == TAK_DRAFT_05) {
		json_object_set(json, "keys", keys);
		json_object_set(json, "revoked", revoked);
	}
	json_decref(keys);
	json_decref(revoked);
	describe_cms(tak->cms, json);
}

/* Prints a number, a string or a list of strings, and skips any other value. */
static void
print_field(const char *name, const json_t *value, int indent, struct buf *out)
{
	const size_t count = json_is_string(value) ? 1 : json_array_size(value);

	if (json_is_integer(value))
		buf_printf(out, "%*s%-*s %lld\n", indent, "", LABEL_WIDTH - indent, name,
		    (long long)json_integer_value(value));
	for (size_t i = 0; i < count; i++) {
		const json_t *item = json_is_string(value) ? value : json_array_get(value, i);

		buf_printf(out, "%*s%-*s ", indent, "", LABEL_WIDTH - indent, i == 0 ? name : "");
		text_escape(span_bytes(json_string_value(item), json_string_length(item)), out);
		buf_add_char(out, '\n');
	}
}

void
describe_print(const json_t *json, struct buf *out)
{
	const char *name, *inner_name;
	json_t *value, *inner;

	json_object_foreach ((json_t *)json, name, value) {
		print_field(name, value, 0, out);
		if (json_is_object(value))
			buf_printf(out, "%s\n", name);
		json_object_foreach (value, inner_name, inner)
			print_field(inner_name, inner, 2, out);
	}
}
