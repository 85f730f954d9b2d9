#include "rpki/object/manifest.h"

#include <openssl/asn1t.h>
#include <string.h>

#include "base/time.h"

/* RFC 9286 section 4.2 */
typedef struct {
	struct span file;
	ASN1_BIT_STRING hash;
} FileAndHash;

/* clang-format off */
DEFINE_STACK_OF(FileAndHash)

typedef struct {
	ASN1_INTEGER *version;
	ASN1_INTEGER *manifestNumber;
	ASN1_GENERALIZEDTIME *thisUpdate;
	ASN1_GENERALIZEDTIME *nextUpdate;
	ASN1_OBJECT *fileHashAlg;
	STACK_OF(FileAndHash) *fileList;
} Manifest;

ASN1_SEQUENCE(FileAndHash) = {
	ASN1_EMBED(FileAndHash, file, SPAN_IA5STRING),
	ASN1_EMBED(FileAndHash, hash, ASN1_BIT_STRING),
} static_ASN1_SEQUENCE_END(FileAndHash)

ASN1_SEQUENCE(Manifest) = {
	ASN1_EXP_OPT(Manifest, version, ASN1_INTEGER, 0),
	ASN1_SIMPLE(Manifest, manifestNumber, ASN1_INTEGER),
	ASN1_SIMPLE(Manifest, thisUpdate, ASN1_GENERALIZEDTIME),
	ASN1_SIMPLE(Manifest, nextUpdate, ASN1_GENERALIZEDTIME),
	ASN1_SIMPLE(Manifest, fileHashAlg, ASN1_OBJECT),
	ASN1_SEQUENCE_OF(Manifest, fileList, FileAndHash),
} static_ASN1_SEQUENCE_END(Manifest)

void
manifest_free(struct manifest *manifest)
/* clang-format on */
{
	if (manifest == NULL)
		return;
	for (size_t i = 0; i < manifest->files.len; i++)
		free(manifest->files.at[i].name);
	free(manifest->files.at);
	cms_free(manifest->cms);
	free(manifest);
}

static bool
read_header(struct manifest *manifest, const Manifest *content, struct error *err)
{
	/* DER leaves out a value that equals the default, and the default is the only version. */
	if (content->version != NULL)
		return refuse(err, "the version must be 0, and so left out (RFC 9286 4.2.1)");
	if (!profile_serial(content->manifestNumber, false, &manifest->number))
		return refuse(err,
		    "the manifest number is negative or over 20 bytes (RFC 9286 4.2.1)");
	if (OBJ_obj2nid(content->fileHashAlg) != NID_sha256)
		return refuse(err, "the file hashes are not SHA-256 (RFC 9286 4.2.1)");
	if (!profile_any_time(content->thisUpdate, "thisUpdate", &manifest->this_update, err))
		return false;
	if (!profile_any_time(content->nextUpdate, "nextUpdate", &manifest->next_update, err))
		return false;
	if (manifest->this_update >= manifest->next_update)
		return refuse(err,
		    "nextUpdate does not follow thisUpdate: %s is not after %s (RFC 9286 4.4)",
		    time_text(manifest->next_update).str, time_text(manifest->this_update).str);
	return true;
}

/* RFC 9286 section 4.2.2 */
static bool
check_name(struct manifest *manifest, struct span name, struct error *err)
{
	static const char *const types[] = { "asa", "cer", "crl", "gbr", "mft", "roa", "sig", "spl",
		"tak" };
	struct span stem, type;
	bool ok = span_cut(name, '.', &stem, &type) && stem.len > 0 && type.len == 3, known = false;

	for (size_t i = 0; i < stem.len; i++)
		ok = ok && is_name_char(stem.ptr[i]);
	for (size_t i = 0; i < type.len; i++)
		ok = ok && is_letter(type.ptr[i]);
	for (size_t i = 0; i < COUNT(types); i++)
		known = known || span_equal(type, span_of(types[i]));
	if (!known)
		manifest->quirks |= 1U << QUIRK_UNKNOWN_FILE_TYPE;
	if (!ok)
		return refuse(err, "\"%.*s\" is not a valid file name (RFC 9286 4.2.2)",
		    QUOTE(name));
	return true;
}

static int
compare_names(const void *a, const void *b)
{
	return strcmp(((const struct manifest_entry *)a)->name,
	    ((const struct manifest_entry *)b)->name);
}

static bool
read_files(struct manifest *manifest, const STACK_OF(FileAndHash) *list, struct error *err)
{
	RESERVE(&manifest->files, sk_FileAndHash_num(list));
	for (int i = 0; i < sk_FileAndHash_num(list); i++) {
		const FileAndHash *entry = sk_FileAndHash_value(list, i);
		struct manifest_entry *file;

		if (!check_name(manifest, entry->file, err))
			return false;
		file = PUSH(&manifest->files);
		file->name = span_dup(entry->file);
		if (der_string(&entry->hash).len != HASH_SIZE || (entry->hash.flags & 7) != 0)
			return refuse(err, "the hash of %s is not 256 bits (RFC 9286 4.2.1)",
			    file->name);
		memcpy(file->hash.bytes, der_string(&entry->hash).ptr, HASH_SIZE);
	}
	if (manifest->files.len > 1)
		qsort(manifest->files.at, manifest->files.len, sizeof(struct manifest_entry),
		    compare_names);
	for (size_t i = 1; i < manifest->files.len; i++)
		if (compare_names(&manifest->files.at[i - 1], &manifest->files.at[i]) == 0)
			return refuse(err, "%s is listed twice (RFC 9286 4.2.1)",
			    manifest->files.at[i].name);
	return true;
}

struct manifest *
manifest_parse(struct span bytes, struct error *err)
{
	struct manifest *manifest = xcalloc(1, sizeof(*manifest));
	Manifest *content = NULL;

	manifest->cms = cms_parse(bytes, err);
	if (manifest->cms != NULL &&
	    cms_check_inheriting(manifest->cms, OID_MANIFEST, "RFC 9286 4.4, 5.1", err)) {
		manifest->quirks = manifest->cms->quirks;
		content = der_decode(buf_span(&manifest->cms->content), ASN1_ITEM_rptr(Manifest),
		    "manifest", err);
	}
	if (content == NULL || !read_header(manifest, content, err) ||
	    !read_files(manifest, content->fileList, err)) {
		manifest_free(manifest);
		manifest = NULL;
	}
	der_free(content, ASN1_ITEM_rptr(Manifest));
	if (manifest != NULL)
		buf_free(&manifest->cms->content);
	return manifest;
}

const struct manifest_entry *
manifest_find(const struct manifest *manifest, const char *name)
{
	const struct manifest_entry wanted = { .name = (char *)name };

	if (manifest->files.len == 0)
		return NULL;
	return bsearch(&wanted, manifest->files.at, manifest->files.len, sizeof(wanted),
	    compare_names);
}

static FileAndHash *
encode_file(const struct manifest_entry *file)
{
	FileAndHash *entry = der_new(ASN1_ITEM_rptr(FileAndHash));

	entry->file = span_of(file->name);
	if (ASN1_STRING_set(&entry->hash, file->hash.bytes, HASH_SIZE) != 1)
		must(NULL);

	/* Without this flag, OpenSSL would drop the zero bits at the end of the hash. */
	entry->hash.flags |= ASN1_STRING_FLAG_BITS_LEFT;
	return entry;
}

void
manifest_encode(uint64_t number, time_t this_update, time_t next_update,
    const struct manifest_entry *files, size_t count, struct buf *out)
{
	Manifest *content = der_new(ASN1_ITEM_rptr(Manifest));

	ASN1_INTEGER_free(content->manifestNumber);
	content->manifestNumber = profile_integer(number);
	must(ASN1_GENERALIZEDTIME_set(content->thisUpdate, this_update));
	must(ASN1_GENERALIZEDTIME_set(content->nextUpdate, next_update));
	content->fileHashAlg = OBJ_nid2obj(NID_sha256);
	for (size_t i = 0; i < count; i++)
		if (sk_FileAndHash_push(content->fileList, encode_file(&files[i])) <= 0)
			must(NULL);
	der_encode(content, ASN1_ITEM_rptr(Manifest), out);
	der_free(content, ASN1_ITEM_rptr(Manifest));
}
