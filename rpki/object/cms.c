#include "rpki/object/cms.h"

#include <string.h>

#include "base/limits.h"
#include "rpki/object/signed_data.h"

void
cms_free(struct cms *cms)
{
	if (cms == NULL)
		return;
	buf_free(&cms->content);
	cert_free(cms->cert);
	buf_free(&cms->cert_der);
	free(cms);
}

static bool
read_certificate(struct cms *cms, struct signed_data *data, struct error *err)
{
	cms->cert_der = data->first_cert;
	data->first_cert = (struct buf){ 0 };
	cms->cert = cert_parse(buf_span(&cms->cert_der), err);
	if (cms->cert == NULL)
		return fail_within(err, REASON_NONE, "its certificate");
	cms->quirks |= cms->cert->quirks;
	if (cms->cert->is_ca || cms->cert->signed_object == NULL)
		return refuse(err,
		    "its certificate must be an end entity's with an SIA (RFC 6487 4.8.8.2)");
	if (cms->cert->has_extended_key_usage)
		return refuse(err, "its certificate has an extended key usage (RFC 6487 4.8.5)");
	return true;
}

/* RFC 6488 section 3, step 2 */
static bool
check_signature(const struct cms *cms, const struct signed_data *data, struct error *err)
{
	if (!span_equal(buf_span(&data->signer_id),
		span_bytes(key_id(cms->cert->key)->bytes, KEY_ID_SIZE)))
		return refuse(err, "the signer is not the certificate's key (RFC 6488 2.1.6.2)");
	if (!signed_data_verify(data, cms->cert->key))
		return refuse(err, "the signature does not match the content (RFC 6488 3)");
	return true;
}

static void
take_content(struct cms *cms, struct signed_data *data)
{
	memcpy(cms->type, data->type, sizeof(cms->type));
	cms->content = data->content;
	data->content = (struct buf){ 0 };
	cms->signing_time = data->signing_time;
	if (!data->has_signing_time)
		cms->quirks |= 1U << QUIRK_NO_SIGNING_TIME;
	if (!data->is_der)
		cms->quirks |= 1U << QUIRK_BER;
}

struct cms *
cms_parse(struct span bytes, struct error *err)
{
	struct signed_data data = { .rule = "RFC 6488 2.1", .limit = MAX_RPKI_FILE_SIZE };
	struct cms *cms = xcalloc(1, sizeof(*cms));

	if (signed_data_parse(&data, bytes, err) && read_certificate(cms, &data, err) &&
	    check_signature(cms, &data, err)) {
		take_content(cms, &data);
	} else {
		cms_free(cms);
		cms = NULL;
	}
	signed_data_free(&data);
	return cms;
}

bool
cms_check_inheriting(const struct cms *cms, const char *type, const char *rule, struct error *err)
{
	if (strcmp(cms->type, type) != 0)
		return refuse(err, "the content type is %s, not %s (%s)", cms->type, type, rule);
	if (resources_are_explicit(&cms->cert->resources))
		return refuse(err, "its certificate must inherit all its resources (%s)", rule);
	return true;
}
