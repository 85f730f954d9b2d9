/*
 * Reads RPSL objects from standard input, and signs them or prints their verdicts.
 *
 *	cc -o example example.c $(pkg-config --cflags --libs irrsig)
 *	./example sign irrsig.conf <route.txt | ./example verify irrsig.conf
 */
#include <irrsig.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum outcome { GOOD, BAD, TROUBLE };

static enum outcome
complain(const struct irrsig_error *error, enum outcome outcome)
{
	fprintf(stderr, "example: %s\n", error->text);
	return outcome;
}

static enum outcome
sign(void *signer, const struct irrsig_object *object)
{
	struct irrsig_error error;
	struct irrsig_object *result = irrsig_sign(signer, object, &error);

	if (result == NULL)
		return complain(&error, BAD);
	printf("%s\n", irrsig_object_text(result, NULL));
	irrsig_object_free(result);
	return GOOD;
}

static enum outcome
verify(void *verifier, const struct irrsig_object *object)
{
	struct irrsig_verdict *verdict = irrsig_verify(verifier, object);
	const bool is_valid = irrsig_verdict_status(verdict) == IRRSIG_VALID;

	printf("%s\n", irrsig_verdict_json(verdict));
	irrsig_verdict_free(verdict);
	return is_valid ? GOOD : BAD;
}

static enum outcome
for_each_object(enum outcome (*handle)(void *, const struct irrsig_object *), void *arg)
{
	struct irrsig_reader *reader = irrsig_reader_new(STDIN_FILENO);
	enum outcome outcome = TROUBLE; /* until there has been an object */
	struct irrsig_object *object;
	struct irrsig_error error;
	enum irrsig_read read;

	while ((read = irrsig_reader_next(reader, &object, &error)) == IRRSIG_READ_OBJECT) {
		if (handle(arg, object) != GOOD)
			outcome = BAD;
		else if (outcome == TROUBLE)
			outcome = GOOD;
		irrsig_object_free(object);
	}
	irrsig_reader_free(reader);
	if (read == IRRSIG_READ_FAILED)
		return complain(&error, TROUBLE);
	if (outcome == TROUBLE)
		fputs("example: the input holds no RPSL object\n", stderr);
	return outcome;
}

static enum outcome
run(bool signs, const struct irrsig_settings *settings)
{
	struct irrsig_error error;
	struct irrsig_signer *signer = signs ? irrsig_signer_new(settings, &error) : NULL;
	struct irrsig_verifier *verifier = signs ? NULL : irrsig_verifier_new(settings, &error);
	enum outcome outcome;

	if (signer != NULL)
		outcome = for_each_object(sign, signer);
	else if (verifier != NULL)
		outcome = for_each_object(verify, verifier);
	else
		outcome = complain(&error, TROUBLE);
	irrsig_signer_free(signer);
	irrsig_verifier_free(verifier);
	return outcome;
}

int
main(int argc, char **argv)
{
	struct irrsig_settings *settings;
	struct irrsig_error error;
	enum outcome outcome;

	if (argc != 3 || (strcmp(argv[1], "sign") != 0 && strcmp(argv[1], "verify") != 0)) {
		fputs("usage: example sign|verify CONFIG\n", stderr);
		return TROUBLE;
	}
	signal(SIGPIPE, SIG_IGN);
	settings = irrsig_settings_new();
	outcome = irrsig_settings_load(settings, argv[2], &error)
	    ? run(strcmp(argv[1], "sign") == 0, settings)
	    : complain(&error, TROUBLE);
	irrsig_settings_free(settings);
	if (fflush(stdout) != 0 || ferror(stdout)) {
		perror("example: cannot write");
		return TROUBLE;
	}
	return (int)outcome;
}
