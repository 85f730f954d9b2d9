# awk -v routes=N -f registry.awk
# Writes ONE.db, TWO.db, THREE.db and vrps.json, with the shape of the real registries.  The routes come
# in no order, and a few origins have most of them.  Half have a ROA, and one in twenty conflicts with
# one.  AS-ALL reaches every origin through nested sets with loops, and AS-CUSTOMERS has 300 origins.
# It prints how many IPv4 routes there are, and how many of them conflict.
function finish(n, source) {
	printf "descr:          Network %d\nremarks:        Please write to noc%d@example.net about abuse\n" \
		"mnt-by:         MNT-%d\ncreated:        2020-01-01T00:00:00Z\n" \
		"last-modified:  2025-01-01T00:00:00Z\nsource:         %s\n\n", n, n % 1000, n % 10000, source >(source ".db")
}

function any_source() {
	return names[1 + int(rand() * 3)]
}

function add_route(n, source, origin, luck, is_ipv4, prefix) {
	source = any_source()
	origin = 100000 + int(origins * rand() ^ 2)
	luck = rand()
	is_ipv4 = n % 5 != 0
	if (is_ipv4)
		prefix = sprintf("%d.%d.%d.0/24", 11 + n / 65536, n / 256 % 256, n % 256)
	else
		prefix = sprintf("2001:db8:%x:%x::/64", 1 + n / 65536, n % 65536)
	printf "%-16s%s\norigin:         AS%d\n", is_ipv4 ? "route:" : "route6:", prefix, origin >(source ".db")
	finish(n, source)
	if (luck < 0.55)
		printf "%s\n{\"asn\": %d, \"prefix\": \"%s\", \"maxLength\": %d}", vrps++ ? "," : "",
			origin + (luck < 0.05), prefix, is_ipv4 ? 24 : 64 >"vrps.json"
	ipv4 += is_ipv4
	conflicts += is_ipv4 && luck < 0.05
}

BEGIN {
	srand(1)
	split("ONE TWO THREE", names)
	origins = int(routes / 600) * 20
	printf "{\"roas\": [" >"vrps.json"
	for (i = 0; i < routes; i++) {
		k = int(rand() * (i + 1))
		order[i] = order[k]
		order[k] = i
	}
	for (i = 0; i < routes; i++)
		add_route(order[i])
	print "]}" >"vrps.json"
	for (i = 0; i < origins; i += 20) {
		source = any_source()
		printf "as-set:         AS-PART%d\nmembers:        AS-PART%d", i, int(rand() * origins / 20) * 20 >(source ".db")
		for (k = i; k < i + 20; k++)
			printf ", AS%d", 100000 + k >(source ".db")
		printf "\n" >(source ".db")
		finish(i, source)
	}
	print "as-set:         AS-ALL" >"ONE.db"
	for (i = 0; i < origins; i += 20)
		printf "members:        AS-PART%d\n", i >"ONE.db"
	finish(0, "ONE")
	print "as-set:         AS-CUSTOMERS" >"ONE.db"
	for (i = 0; i < 300; i++)
		printf "members:        AS%d\n", 100000 + int(rand() * origins) >"ONE.db"
	finish(0, "ONE")
	print ipv4, conflicts
}
