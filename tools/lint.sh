#!/bin/bash
# Runs the linters on the whole project, or on the given files. Any finding is an error.
# usage: [BUILD=DIR] tools/lint.sh [FILE...]
set -uo pipefail

PATH=/usr/bin:$PATH # Debian's tools, whatever a version manager has put first
root=$(dirname "$(dirname "$(readlink -f "$0")")")
build=${BUILD:-build-test}
status=0

project_files() {
	find . \( -name .git -o -path './build*' \) -prune -o -type f -printf '%P\n' | sort
}

# lint LIST COMMAND...: runs COMMAND on the files in the array named LIST.
lint() {
	local -n list=$1

	shift
	[ ${#list[@]} -gt 0 ] || return 0
	if "$@" "${list[@]}"; then
		echo "$1: ${#list[@]} files clean"
	else
		echo "$1: FAILED"
		status=1
	fi
}

# Headers are checked where they are included. Without carets, clang does not print its count of
# the warnings in system headers. The largest files go first, so that the processors end together.
# shellcheck disable=SC2317 # lint() calls it
clang-tidy() {
	if [ ! -e "$build/compile_commands.json" ]; then
		echo "$build is not configured: run tools/test.sh lint"
		return 1
	fi
	stat --printf '%s %n\0' -- "$@" | sort -zrn | cut -zd ' ' -f 2- |
		xargs -0 -n 4 -P "$(nproc)" clang-tidy -p "$build" --quiet \
			--extra-arg=-fno-caret-diagnostics 2>&1
}

files=()
[ $# = 0 ] || mapfile -t files < <(realpath --relative-to "$root" -- "$@")
cd "$root" || exit
[ $# != 0 ] || mapfile -t files < <(project_files)

c=() c_sources=() scripts=() python=() python_tools=()
for file in "${files[@]}"; do
	case $file in
	tests/compat/[0-9]*) ;; # copies from a release, which must stay as they are
	*.c) c+=("$file") c_sources+=("$file") ;;
	*.h) c+=("$file") ;;
	tests/*.py) python+=("$file") ;;
	*.py) python+=("$file") python_tools+=("$file") ;;
	*) ! head -n 1 "$file" | grep -qE '^#!/bin/(ba)?sh' || scripts+=("$file") ;;
	esac
done

lint c clang-format --dry-run --Werror
lint scripts shellcheck
lint python flake8
lint python_tools mypy --no-error-summary
lint c_sources clang-tidy
exit $status
