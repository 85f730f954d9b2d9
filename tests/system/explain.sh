#!/bin/sh
# irrsig db explain and /v1/explain
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
make_lab

db() {
	irrsig db "$@" --config conf --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline --state state
}

# objects: a line "KEY: VALUE | NAME: VALUE" of standard input becomes an object.
objects() {
	sed 's/ | /\n/g; s/$/\n/'
}

load() {
	new_database
	echo '{"roas":[{"prefix":"203.0.113.0/24","maxLength":24,"asn":64497}]}' >vrps
	printf '[source A]\ndump = A\n[source B]\ndump = B\n[roa]\nvrps = vrps\n[whois]\nfilter = holder-first\n' >conf
	printf 'route: 192.0.2.0/24\norigin: AS64496\n' | sign --carrier remarks >>A
	exits 0 db sync
}

load_example() {
	objects >A <<'END'
as-set: AS-TOP | members: AS64496, AS-MID, AS-NOWHERE
as-set: AS-MID | members: AS64497, AS64498, AS-TOP | mbrs-by-ref: M
aut-num: AS64499 | member-of: AS-MID | mnt-by: M
route-set: RS-A | members: 172.16.0.0/12^16-20, AS64497^26
route: 10.0.0.0/8 | origin: AS64497
route: 10.1.0.0/16 | origin: AS64499
route: 10.3.0.0/16 | origin: AS666
END
	objects >B <<'END'
as-set: AS-MID | members: AS666
route: 10.2.0.0/16 | origin: AS64498
route: 192.0.2.128/25 | origin: AS64498
route: 203.0.113.0/24 | origin: AS64498
END
	load
}

# because STATUS CAUSE ARGUMENT...
because() {
	wanted_status=$1 wanted_cause=$2
	shift 2
	exits "$wanted_status" db explain --json "$@"
	shows .cause "$wanted_cause"
}

test_each_cause_is_named() {
	load_example
	exits 1 db explain as-top 192.0.2.128/25
	same "$(cat out)" '192.0.2.128/25 is not in the list of AS-TOP, because a member has a route for it, but the filter drops that route.
Filter: holder-first.  Sources: A, B, RPKI.
Chain: AS-TOP (A) > AS-MID (A) > AS64498
Routes:
  192.0.2.128/25AS64498 in B: unsigned, ROA not-found; dropped by the rule signed-prefix because of 192.0.2.0/24AS64496
Covering routes:
  192.0.2.0/24AS64496 in A: valid, ROA not-found
Names that several sources have:
  AS-MID: the copy in A hides those in B'
	because 0 route AS-TOP 192.0.2.128/25 --filter all
	because 1 dropped AS64498 203.0.113.0/24
	shows '.routes[] | select(.origin == 64498) | .rule, .roa, .cause' 'roa-invalid invalid 203.0.113.0/24-24 AS64497'
	because 0 route AS-TOP 10.1.0.0/16
	shows '.chain[-1] | .name, .by_reference' 'AS64499 true'
	because 1 origin-not-member AS-TOP 10.3.0.0/16
	because 0 route AS-TOP 10.3.0.0/16 --source b,a
	because 1 source-not-selected AS-TOP 10.2.0.0/16 --source A
	because 1 no-route AS-TOP 10.4.0.0/16
	shows '.covering[].key' 10.0.0.0/8AS64497
	because 1 unknown-set AS-NOWHERE 10.0.0.0/8
	because 0 listed RS-A 172.17.0.0/16
	because 0 route RS-A 10.9.9.0/26
	because 1 outside-operator RS-A 10.0.0.0/8
	because 1 no-valid-route RS-A 172.17.0.0/16 --filter valid-only
}

test_the_report_on_a_list() {
	load_example
	exits 0 db explain AS-TOP
	same "$(sed 2d out)" 'AS-TOP has 5 IPv4 and 0 IPv6 prefixes.  Origins: 4.  Sets: 2.
Largest members, by their routes:
         4 AS-MID
         1 AS64496
         0 AS-NOWHERE
Loops:
  AS-TOP > AS-MID > AS-TOP
Unknown members:
  AS-NOWHERE in AS-TOP
Routes dropped by the rule roa-invalid:
  203.0.113.0/24AS64498 in B
Routes dropped by the rule signed-prefix:
  192.0.2.128/25AS64498 in B
Names that several sources have:
  AS-MID: the copy in A hides those in B'
	exits 1 db explain AS-NOWHERE
	has out '^No selected source has the set AS-NOWHERE'
}

test_a_set_with_many_origins_is_loaded_whole() {
	{ echo 'as-set: AS-BIG' && seq 60000 65001 | sed 's/^/members: AS/' && echo; } >A
	seq 11 21 | sed 's#.*#route: 192.0.2.&/32 | origin: AS600&#' | objects >B
	load
	exits 0 db explain --json AS-BIG
	shows '.origins, .prefixes, .dropped["signed-prefix"].routes_total, .largest_total' '5002 2 11 5002'
	exits 0 db explain AS-BIG
	has out '^  and 1 more, which --json shows'
}

test_a_bad_question_or_a_refused_list_gives_the_status_2() {
	load_example
	refuses 2 'is not a prefix' db explain AS-TOP 192.0.2.0/33
	refuses 2 'neither an AS number nor' db explain 192.0.2.0/24
	refuses 2 'there is no source C' db explain AS-TOP --source C
	printf '[source LATE]\ndump = missing\n' >>conf
	refuses 2 'LATE has not been loaded' db explain AS-TOP 10.0.0.0/8 --source A,LATE
}

test_the_daemon_gives_the_same_answers() {
	load_example
	start_lab --config conf --db "$db"
	db explain --json AS-TOP 10.0.0.0/8 --source A --filter all >wanted
	answers 200 '/v1/explain?subject=AS-TOP&prefix=10.0.0.0/8&source=A&filter=all'
	cmp wanted out
	answers 200 '/v1/explain?subject=AS-TOP'
	shows '.filter, .prefixes' 'holder-first 5'
	for query in '' 'subject=AS1&prefix=x' 'subject=AS1&filter=x' 'subject=AS1&other'; do
		answers 400 "/v1/explain?$query"
	done
}

# world SEED: two sources with namesakes, odd spellings, loops, claims and operators.
world() {
	awk -v random="$1" '
		function pick(count) { random = (random * 75 + 74) % 65537; return random % count }
		function origin() { return "AS" (64496 + pick(5)) }
		function name(kind) { return (pick(6) ? "" : pick(2) ? "B::" : "AS1:") kind "-" pick(3) }
		BEGIN {
			split("192.0.2.0/24 192.0.2.128/25 203.0.113.0/24 10.0.0.0/8 10.1.0.0/16", prefixes)
			for (s = 0; s < 2; s++) {
				file = s ? "B.txt" : "A.txt"
				for (i = 0; i < 4; i++) {
					spelling = i < 3 ? "" : pick(2) ? "AS01:" : "AS1:"
					if (pick(4))
						print "as-set: " spelling "AS-" i % 3 " | members: " origin() ", " name("AS") \
						    (pick(2) ? " | mbrs-by-ref: ANY" : "") >file
					if (pick(4))
						print "route-set: " spelling "RS-" i % 3 " | members: " prefixes[1 + pick(5)] \
						    (pick(2) ? "^+" : "") ", " name(pick(2) ? "AS" : "RS") (pick(3) ? "" : "^25") \
						    (pick(2) ? " | mbrs-by-ref: ANY" : "") >file
				}
				for (i = 1; i <= 5; i++)
					print "route: " prefixes[i] " | origin: " origin() (pick(3) ? "" : " | member-of: RS-" pick(3)) >file
				print "aut-num: " origin() " | member-of: AS-" pick(3) >file
			}
		}'
	objects <A.txt >A
	objects <B.txt >B
}

# Reads the port's answer, and prints those of the prefixes that its ranges hold.
held_by_port() {
	printf '!!\n!s%s\n%s\n' "$1" "$2" | "$PEER" half "$whois" | awk -v wanted="$3" '
		function bits(address, size,   parts) {
			split(address, parts, ".")
			return int((((parts[1] * 256 + parts[2]) * 256 + parts[3]) * 256 + parts[4]) / 2 ^ (32 - size))
		}
		/^F/ { print }
		/^[0-9]/ { count = split($0, ranges) }
		END {
			for (w = 1; w <= split(wanted, prefixes); w++)
				for (i = 1; i <= count; i++) {
					split(prefixes[w], prefix, "/")
					parts = split(ranges[i], range, /[\/^]/)
					low = high = range[2] + 0
					if (range[3] == "+" || range[3] == "-") { low += range[3] == "-"; high = 32 }
					else if (parts == 3) { high = split(range[3], ends, "-"); high = ends[high] + 0; low = ends[1] + 0 }
					if (low <= prefix[2] + 0 && prefix[2] + 0 <= high && bits(prefix[1], range[2]) == bits(range[1], range[2])) {
						print prefixes[w]
						break
					}
				}
		}'
}

test_every_explanation_agrees_with_the_port() {
	prefixes='192.0.2.0/24 192.0.2.128/25 203.0.113.0/24 10.0.0.0/8 10.1.0.0/16 10.1.0.0/25'
	seed=${IRRSIG_MODEL_SEED:-1}
	for filter in all drop-invalid prefer-signed valid-only holder-first; do
		echo "seed $seed, filter $filter"
		world "$seed"
		load
		exits 0 db reverify
		whois=$("$PEER" port)
		start_lab --config conf --db "$db" --whois "127.0.0.1:$whois" --filter "$filter"
		eventually has log 'whois: following'
		for sources in A,B B,RPKI; do
			for query in '!aAS-0' '!aAS-1' '!aAS1:AS-0' '!iRS-0,1' '!iRS-1,1' '!gAS64497'; do
				subject=${query#??}
				for prefix in $prefixes; do
					echo "url = \"http://irrsigd/v1/explain?subject=${subject%,1}&source=$sources&prefix=$prefix\""
				done | curl -sSf --unix-socket sock --config - >explained
				prints "$(held_by_port "$sources" "$query" "$prefixes")" jq -r 'select(.in_list).prefix' explained
				cat explained >>all
			done
		done
		stop
		daemon='' seed=$((seed + 1))
	done
	prints '' jq 'select(.in_list != (.cause == "route" or .cause == "listed"))' all
	for cause in route listed dropped origin-not-member no-route; do
		has all "\"cause\":\"$cause\""
	done
}

run_tests
