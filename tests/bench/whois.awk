# awk -v routes=N -v source=NAME -f whois.awk
# Writes N routes, twenty for each origin, and AS-BENCH, which has all origins in sets of a hundred.
function finish() {
	printf "descr: Example\nadmin-c: A1-TEST\ntech-c: A1-TEST\nmnt-by: BENCH-MNT\nsource: %s\n\n", source
}

BEGIN {
	origins = routes / 20
	for (i = 0; i < routes; i++) {
		printf "route: %d.%d.%d.0/24\norigin: AS%d\n", 11 + int(i / 65536), int(i / 256) % 256, i % 256, 100000 + i % origins
		finish()
	}
	for (i = 0; i < origins; i += 100) {
		printf "as-set: AS-BENCH:AS-PART%d\n", i
		for (k = i; k < i + 100 && k < origins; k++)
			printf "members: AS%d\n", 100000 + k
		finish()
	}
	print "as-set: AS-BENCH"
	for (i = 0; i < origins; i += 100)
		printf "members: AS-BENCH:AS-PART%d\n", i
	finish()
}
