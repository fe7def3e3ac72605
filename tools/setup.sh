#!/bin/bash
# Installs the Debian packages that are missing. With nothing missing, it needs no privileges.
set -euo pipefail

build_packages=(
	gcc
	libc-ares-dev
	libc6-dev
	libcsv-dev
	libcurl4-openssl-dev
	libinih-dev
	libjansson-dev
	libmicrohttpd-dev
	libmnl-dev
	libopencore-amrnb-dev
	libopencore-amrwb-dev
	libosip2-dev
	libpcsclite-dev
	libsndfile1-dev
	libspandsp-dev
	libssl-dev
	libuv1-dev
	libvo-amrwbenc-dev
	libxml2-dev
	meson
	ninja-build
	pkgconf
)
test_packages=(
	apache2-bin
	baresip-core
	chromium
	chromium-driver
	clang-format
	clang-tidy
	curl
	dnsmasq-base
	flake8
	g++
	eapoltest
	gdb
	hostapd
	iproute2
	kamailio
	kamailio-ims-modules
	kamailio-presence-modules
	kamailio-sqlite-modules
	kamailio-tls-modules
	kmod
	libavcodec-extra59
	libcharon-extra-plugins
	libcmocka-dev
	libosmocore-utils
	libstrongswan-standard-plugins
	mandoc
	mold
	mount
	mypy
	nftables
	openssl
	pcscd
	prometheus
	python3-cryptography
	python3-pytest
	python3-pytest-timeout
	python3-pytest-xdist
	python3-scapy
	python3-selenium
	rtpengine-daemon
	shellcheck
	sip-tester
	systemd
	strongswan-charon
	strongswan-starter
	strongswan-swanctl
	tshark
	user-mode-linux
	vsmartcard-vpcd
)
fuzz_packages=(
	clang
	libclang-rt-dev
	libcmocka-dev
	llvm
)
policy=/usr/sbin/policy-rc.d

usage() {
	echo "usage: $0 [--tests | --fuzz]"
	echo "Installs what the build needs; with --tests, also what tools/test.sh needs;"
	echo "with --fuzz, also what tests/fuzz/run needs."
}

installed() {
	dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

as_root() {
	if [ "$EUID" = 0 ]; then
		"$@"
	else
		sudo "$@"
	fi
}

# Debian starts a daemon as it installs it, unless this hook says no. The tests start their own.
forbid_service_starts() {
	[ ! -e $policy ] || return 0
	trap 'as_root rm -f $policy' EXIT
	printf '#!/bin/sh\nexit 101\n' | as_root tee $policy >/dev/null
	as_root chmod 755 $policy
}

install_packages() {
	echo "Installing: $*" >&2
	if [ "$EUID" != 0 ] && ! command -v sudo >/dev/null; then
		echo "$0: that takes root, and sudo is not installed; run this script as root" >&2
		exit 1
	fi
	forbid_service_starts
	as_root apt-get update -qq || echo "$0: going on with the old package lists" >&2
	as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
		-o DPkg::Lock::Timeout=120 "$@" </dev/null >&2
	# Or they would take their ports at the next boot.
	for daemon in hostapd kamailio prometheus rtpengine-daemon strongswan-starter; do
		if [[ " $* " == *" $daemon "* ]] && [ -d /run/systemd/system ]; then
			as_root systemctl --quiet disable "$daemon"
		fi
	done
}

case $* in
'') wanted=("${build_packages[@]}") ;;
--tests) wanted=("${build_packages[@]}" "${test_packages[@]}") ;;
--fuzz) wanted=("${build_packages[@]}" "${fuzz_packages[@]}") ;;
-h | --help) usage; exit ;;
*) usage >&2; exit 2 ;;
esac

if ! command -v apt-get >/dev/null; then
	echo "$0: not a Debian system; install the equivalents of: ${wanted[*]}" >&2
	exit
fi

missing=()
for package in "${wanted[@]}"; do
	installed "$package" || missing+=("$package")
done
[ ${#missing[@]} = 0 ] || install_packages "${missing[@]}"
