#include "tests/fuzz/script.h"

#include "tests/fuzz/target.h"
#include "tests/support/world.h"

enum kind { KIND_CERT, KIND_CRL, KIND_MANIFEST };

/* An argument is a party, and with ".crl" or ".mft" a file of its own instead of its certificate.
 */
struct argument {
	struct party *party;
	enum kind kind;
	struct span word;
};

struct command {
	struct scene *scene;
	struct argument first, second;
};

/* FNV-1a, and never 0 */
static uint64_t
number_for(struct span word)
{
	uint64_t number = 0xcbf29ce484222325;

	for (size_t i = 0; i < word.len; i++)
		number = (number ^ (uint8_t)word.ptr[i]) * 0x100000001b3;
	return (number >> 8) + 1;
}

void
script_edit(struct buf *der, uint64_t how)
{
	mutate(&(struct mutator){ .state = how }, der);
}

static void
set_aia(const struct command *command)
{
	command->first.party->aia = command->second.party->url;
}

static void
set_aki(const struct command *command)
{
	command->first.party->authority = command->second.party->key;
}

static void
set_crldp(const struct command *command)
{
	command->first.party->crldp = scene_crl_url(command->second.party);
}

/* The certificate claims another issuer in every way, but that issuer has not signed it. */
static void
set_claimed_issuer(const struct command *command)
{
	set_aia(command);
	set_aki(command);
	set_crldp(command);
}

static void
set_issuer(const struct command *command)
{
	struct party *party = command->first.party;

	if (party->issuer == NULL)
		return;
	party->issuer->has_changed = true;
	scene_set_issuer(party, command->second.party);
}

static void
set_key(const struct command *command)
{
	command->first.party->key = command->second.party->key;
}

static void
set_repository(const struct command *command)
{
	command->first.party->repository = command->second.party->repository;
}

static void
set_manifest(const struct command *command)
{
	command->first.party->manifest = command->second.party->manifest;
}

static void
set_sia(const struct command *command)
{
	set_repository(command);
	set_manifest(command);
}

static void
flip_ca_flag(const struct command *command)
{
	struct party *party = command->first.party;

	if (party->issuer != NULL)
		party->role = party->role == ROLE_CA ? ROLE_SIGNER : ROLE_CA;
}

static void
set_resources(const struct command *command)
{
	static const struct {
		const char *name, *resources;
	} sets[] = {
		{ "everything", WORLD_EVERYTHING },
		{ "holding", SCRIPT_HOLDING },
		{ "other", SCRIPT_OTHER_HOLDING },
		{ "prefix", "192.0.2.0/24" },
		{ "origin", "AS64496" },
		{ "half", "192.0.2.0/25, AS64496" },
		{ "inherit", "inherit" },
		{ "mixed", "IPv4 inherited, AS64496" },
	};
	size_t chosen = number_for(command->second.word) % COUNT(sets);

	for (size_t i = 0; i < COUNT(sets); i++)
		if (span_is(command->second.word, sets[i].name))
			chosen = i;
	command->first.party->resources = text_printf("%s", sets[chosen].resources);
}

static void
expire(const struct command *command)
{
	command->first.party->not_after = command->scene->now - 1;
}

static void
revoke(const struct command *command)
{
	if (command->first.party->issuer != NULL)
		scene_revoke(command->scene, command->first.party);
}

static void
withdraw(const struct command *command)
{
	struct party *party = command->first.party;

	if (party->issuer != NULL)
		party->is_withdrawn = party->issuer->has_changed = true;
}

static void
publish(const struct command *command)
{
	command->first.party->has_changed = true;
}

/* The CA itself makes a malformed file, so the file is signed and listed. */
static void
edit(const struct command *command)
{
	struct party *party = command->first.party;
	const uint64_t how = number_for(command->second.word);

	party->has_changed = true;
	if (command->first.kind == KIND_CRL) {
		party->crl_edit = how;
	} else if (command->first.kind == KIND_MANIFEST) {
		party->manifest_edit = how;
	} else if (party->role != ROLE_OUTSIDER) {
		party->cert_edit = how;
		scene_issue(command->scene, party);
	}
}

static const struct party *
owner_of(const struct argument *file)
{
	return file->kind == KIND_CERT && file->party->issuer != NULL ? file->party->issuer
								      : file->party;
}

static struct text
url_of(const struct argument *file)
{
	if (file->kind == KIND_CRL)
		return scene_crl_url(file->party);
	return file->kind == KIND_MANIFEST ? file->party->manifest : file->party->url;
}

static struct blob *
read_file(const struct command *command, const struct argument *file)
{
	return scene_offered(command->scene, owner_of(file), url_of(file).str);
}

static void
write_file(const struct command *command, const struct argument *file, struct blob *blob)
{
	scene_replace(command->scene, owner_of(file), url_of(file).str, blob);
}

static void
remove_file(const struct command *command)
{
	write_file(command, &command->first, NULL);
}

static void
swap_files(const struct command *command)
{
	struct blob *first = read_file(command, &command->first);

	write_file(command, &command->first, read_file(command, &command->second));
	write_file(command, &command->second, first);
}

static void
overwrite_file(const struct command *command)
{
	write_file(command, &command->first, read_file(command, &command->second));
}

static void
corrupt_file(const struct command *command)
{
	const struct blob *old = read_file(command, &command->first);
	struct buf der = { 0 };

	if (old == NULL)
		return;
	buf_set(&der, buf_span(&old->bytes));
	script_edit(&der, number_for(command->second.word));
	write_file(command, &command->first, archive_blob(command->scene->archive, buf_span(&der)));
	buf_free(&der);
}

/* One file goes back to its first version. */
static void
restore_file(const struct command *command)
{
	const struct archive *archive = command->scene->archive;
	const struct text url = url_of(&command->first);

	for (size_t i = 0; i < archive->files.len; i++)
		if (strcmp(archive->files.at[i]->url, url.str) == 0) {
			write_file(command, &command->first, archive->files.at[i]->blob);
			return;
		}
}

/* The whole folder goes back by one edition. */
static void
replay(const struct command *command)
{
	struct party *party = command->first.party;

	if (party->shown > 1)
		party->shown--;
	scene_show(command->scene, party);
}

enum subject {
	OF_CERTIFICATE, /* which is then issued again */
	OF_CA,
	OF_FILES, /* as they are once all earlier changes are published */
};

static const struct verb {
	const char *name;
	void (*apply)(const struct command *command);
	enum subject subject;
} verbs[] = {
	{ "aia", set_aia, OF_CERTIFICATE },
	{ "aki", set_aki, OF_CERTIFICATE },
	{ "crldp", set_crldp, OF_CERTIFICATE },
	{ "claim", set_claimed_issuer, OF_CERTIFICATE },
	{ "issuer", set_issuer, OF_CERTIFICATE },
	{ "key", set_key, OF_CERTIFICATE },
	{ "repository", set_repository, OF_CERTIFICATE },
	{ "manifest", set_manifest, OF_CERTIFICATE },
	{ "sia", set_sia, OF_CERTIFICATE },
	{ "flip", flip_ca_flag, OF_CERTIFICATE },
	{ "resources", set_resources, OF_CERTIFICATE },
	{ "expire", expire, OF_CERTIFICATE },
	{ "revoke", revoke, OF_CA },
	{ "withdraw", withdraw, OF_CA },
	{ "publish", publish, OF_CA },
	{ "edit", edit, OF_CA },
	{ "remove", remove_file, OF_FILES },
	{ "swap", swap_files, OF_FILES },
	{ "overwrite", overwrite_file, OF_FILES },
	{ "corrupt", corrupt_file, OF_FILES },
	{ "restore", restore_file, OF_FILES },
	{ "replay", replay, OF_FILES },
};

static struct span
next_word(struct span *line)
{
	struct span word;

	span_cut(*line, ' ', &word, line);
	return word;
}

static struct argument
read_argument(struct scene *scene, struct span word)
{
	struct argument argument = { &scene->parties[number_for(word) % scene->count], KIND_CERT,
		word };

	if (span_ends(word, ".crl") || span_ends(word, ".mft")) {
		argument.kind = span_ends(word, ".crl") ? KIND_CRL : KIND_MANIFEST;
		word.len -= strlen(".crl");
	}
	for (size_t i = 0; i < scene->count; i++)
		if (span_is(word, scene->parties[i].name.str))
			argument.party = &scene->parties[i];
	return argument;
}

void
script_apply(struct scene *scene, struct span line)
{
	const struct span name = next_word(&line);
	const struct verb *verb = &verbs[number_for(name) % COUNT(verbs)];
	struct command command = { .scene = scene };

	for (size_t i = 0; i < COUNT(verbs); i++)
		if (span_is(name, verbs[i].name))
			verb = &verbs[i];
	command.first = read_argument(scene, next_word(&line));
	command.second = read_argument(scene, next_word(&line));
	if (verb->subject == OF_FILES)
		scene_publish(scene);
	verb->apply(&command);
	if (verb->subject == OF_CERTIFICATE && command.first.party->role != ROLE_OUTSIDER)
		scene_issue(scene, command.first.party);
}
