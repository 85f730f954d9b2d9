#include "rpki/object/name.h"

#include "rpki/object/der.h"

void
name_free(struct name *name)
{
	buf_free(&name->der);
}

X509_NAME *
name_decode(const struct name *name)
{
	struct error ignored;

	return must(ber_decode(buf_span(&name->der), ASN1_ITEM_rptr(X509_NAME), "name", &ignored));
}

bool
name_equal(const struct name *a, const struct name *b)
{
	X509_NAME *left, *right;
	bool equal;

	if (span_equal(buf_span(&a->der), buf_span(&b->der)))
		return true;
	left = name_decode(a);
	right = name_decode(b);
	equal = X509_NAME_cmp(left, right) == 0;
	X509_NAME_free(left);
	X509_NAME_free(right);
	return equal;
}
