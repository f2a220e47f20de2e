#!/usr/bin/env bash
# Builds a release into dist/: for each architecture a static binary and a .deb,
# ssb-signin for each system as well, and their checksums. VERSION, ARCHS, SYSTEMS and
# DIST change what is built, and where; MAINTAINER is whom the packages name, as in
# "Name <address>".
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

command -v dpkg-deb >/dev/null || { echo "dist: dpkg-deb is missing; it is in the package dpkg" >&2; exit 1; }
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH
# Without a tag the version is the commit's time, so that a later build is an upgrade.
version=${VERSION:-$(git describe --tags --match 'v[0-9]*' 2>/dev/null || date -u -d "@$SOURCE_DATE_EPOCH" +0.0.%Y%m%d%H%M%S)}
version=${version#v}
dist=${DIST:-dist}
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
mkdir -p "$dist"
rm -f "$dist"/roomsrv[-_]* "$dist"/ssb-signin-* "$dist/SHA256SUMS"

# build PROGRAM SYSTEM ARCH FILE
build() {
	CGO_ENABLED=0 GOOS=$2 GOARCH=${3/armv7/arm} GOARM=7 \
		go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$4" "./cmd/$1"
}

for arch in ${ARCHS:-amd64 arm64 armv7}; do
	binary=$dist/roomsrv-linux-$arch
	debian_arch=${arch/armv7/armhf}
	build roomsrv linux "$arch" "$binary"
	for system in ${SYSTEMS:-linux darwin windows}; do
		if [[ $arch != armv7 || $system == linux ]]; then
			build ssb-signin "$system" "$arch" "$dist/ssb-signin-$system-$arch$(GOOS=$system go env GOEXE)"
		fi
	done

	install -D -m 755 "$binary" "$root/usr/bin/roomsrv"
	install -D -m 644 -t "$root/lib/systemd/system" deploy/roomsrv.service
	install -D -m 644 -t "$root/etc/roomsrv" deploy/roomsrv.toml
	install -D -m 644 -t "$root/usr/share/doc/roomsrv" docs/*.md
	install -D -m 644 -t "$root/usr/share/doc/roomsrv/examples" deploy/nginx*.conf deploy/Caddyfile
	install -D -m 644 LICENSE "$root/usr/share/doc/roomsrv/copyright"
	install -D -m 644 -t "$root/DEBIAN" deploy/debian/conffiles
	install -D -m 755 -t "$root/DEBIAN" deploy/debian/{postinst,prerm,postrm}
	control=$(sed "s/@VERSION@/$version/; s/@ARCH@/$debian_arch/; s/@SIZE@/$(du -sk --apparent-size "$root/usr" | cut -f1)/" deploy/debian/control)
	echo "${control%%@MAINTAINER@*}${MAINTAINER:-The roomsrv authors}${control#*@MAINTAINER@}" >"$root/DEBIAN/control"
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$dist/roomsrv_${version}_$debian_arch.deb" >/dev/null
done

cd "$dist"
sha256sum roomsrv[-_]* ssb-signin-* | tee SHA256SUMS
