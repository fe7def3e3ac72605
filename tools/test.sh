#!/bin/bash
# Installs what is missing, builds with sanitizers in build-test/, and runs linters and tests.
set -euo pipefail

PATH=/usr/bin:$PATH # Debian's tools, whatever a version manager has put first
cd "$(dirname "$(readlink -f "$0")")/.."
export BUILD=${BUILD:-build-test}
export IMSUE=$BUILD/tools/imsue
export IMSUE_PLAIN=$BUILD-plain/tools/imsue
export IMSUE_TSAN=$BUILD-tsan/tools/imsue
export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
passed=0 failed=0 skipped=0

usage() {
	cat <<END
usage: $0 [PART...] [-- PYTEST-OPTION...]
  lint          the linters
  unit          the C tests
  cli           tests of the program
  conformance   the program against the HTTP system simulator of TS 34.229-1
  compat        what was written against the last release, with this build
  interop       tests against Kamailio, pcscd and Apache; the threads under ThreadSanitizer
Without a part, it runs them all.
END
}

# configure DIR OPTION...
configure() {
	[ -e "$1/build.ninja" ] || meson setup "$@" -Db_lto=false
}

# Every test program holds most of the library, and mold links them in a fraction of ld's time.
configure_main() {
	local linker=bfd

	! command -v mold >/dev/null || linker=mold
	CC_LD=$linker configure "$BUILD" -Dtests=true -Dbuildtype=debug -Dwerror=true \
		-Db_sanitize=address,undefined -Db_lundef=false
}

# AddressSanitizer cannot start in the User-Mode Linux guest, or under a cap on memory.
build_plain() {
	configure "$BUILD-plain" -Dbuildtype=plain
	ninja -C "$BUILD-plain" tools/imsue
}

# ThreadSanitizer cannot share a build with AddressSanitizer. Its reports need only line numbers.
build_tsan() {
	configure "$BUILD-tsan" -Dbuildtype=plain -Dc_args=-g1 -Db_sanitize=thread -Db_lundef=false
	ninja -C "$BUILD-tsan" tools/imsue
}

# count REGEX FILE: the sum of the numbers in the matches.
count() {
	{ grep -oE "$1" "$2" || true; } | tr -cd '0-9\n' | awk '{ n += $1 } END { print n + 0 }'
}

# add_results STATUS PASSED FAILED: a runner that fails without naming a test counts as one failure.
add_results() {
	passed=$((passed + $2))
	failed=$((failed + ($1 != 0 && $3 == 0 ? 1 : $3)))
}

run_unit() {
	local log=$BUILD/meson-logs/testlog.txt status=0

	meson test -C "$BUILD" --no-rebuild --print-errorlogs || status=$?
	add_results $status "$(count '^\[  PASSED  \] [0-9]+' "$log")" \
		"$(count '^Fail: +[0-9]+' "$log")"
}

# These tests mostly wait, so there are more workers than processors. A file stays with one
# worker, so that its tests share the peers that it has started. A test that hangs fails by name.
run_pytest() {
	local log=$BUILD/pytest.log summary=$BUILD/pytest.summary status=0

	python3 -m pytest -q -n $(($(nproc) < 4 ? 4 : 8)) --dist loadfile \
		--timeout 300 --max-worker-restart 0 "$@" | tee "$log" || status=$?
	tail -n 1 "$log" >"$summary"
	add_results $status "$(count '[0-9]+ passed' "$summary")" \
		"$(count '[0-9]+ (failed|error)' "$summary")"
	skipped=$(count '[0-9]+ skipped' "$summary")
}

# The linters take whatever processor time the builds and the tests leave.
start_lint() {
	set -m # a process group of their own, to end them by
	nice -n 19 tools/lint.sh </dev/null >"$BUILD/lint.log" 2>&1 &
	lint_pid=$!
	set +m
	trap 'kill -- -$lint_pid 2>/dev/null' EXIT
}

finish_lint() {
	local status=0

	wait "$lint_pid" || status=$?
	trap - EXIT
	cat "$BUILD/lint.log"
	add_results $status $((status == 0)) 0
}

lint='' unit='' folders=()
[ "${1:---}" != -- ] || set -- lint unit interop cli conformance compat "$@"
while [ $# -gt 0 ]; do
	case $1 in
	lint) lint=1 ;;
	unit) unit=1 ;;
	cli | compat | conformance | interop) folders+=("tests/$1") ;;
	--) shift; break ;;
	-h | --help) usage; exit ;;
	*) usage >&2; exit 2 ;;
	esac
	shift
done

tools/setup.sh --tests
configure_main
ninja -C "$BUILD" build.ninja # the linters read compile_commands.json, so it must be current
[ -z "$lint" ] || start_lint
[ -z "$unit${folders[*]}" ] || ninja -C "$BUILD"
[ ${#folders[@]} = 0 ] || build_plain
[[ ${folders[*]} != *interop* ]] || build_tsan
[ -z "$unit" ] || run_unit
[ ${#folders[@]} = 0 ] || run_pytest "${folders[@]}" "$@"
[ -z "$lint" ] || finish_lint

echo "$passed passed, $failed failed$([ "$skipped" = 0 ] || echo ", $skipped skipped")"
[ $failed = 0 ]
