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
# To Debian, a version with a hyphen is that of a packaged program from elsewhere.
changelog=changelog.gz
[[ $version != *-* ]] || changelog=changelog.Debian.gz
dist=${DIST:-dist}
maintainer=${MAINTAINER:-The roomsrv authors}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
doc=$root/usr/share/doc/roomsrv
mkdir -p "$dist"
rm -f "$dist"/roomsrv[-_]* "$dist"/ssb-signin-* "$dist/SHA256SUMS"

# build PROGRAM SYSTEM ARCH FILE: builds a static binary, stripped of symbols and debug data
build() {
	CGO_ENABLED=0 GOOS=$2 GOARCH=${3/armv7/arm} GOARM=7 \
		go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$4" "./cmd/$1"
}

# put FILE: writes standard input to a file of the package
put() { install -D -m 644 /dev/stdin "$root/$1"; }

# mend_links PAGE: leads the links of an installed page to where the package has their files.
# A link to a source file, which the package leaves out, becomes plain text.
mend_links() {
	local target
	sed -i -E 's#\]\(((\.\./)*)deploy/#](\1examples/#g; s#\]\(((\.\./)*)LICENSE\)#](\1copyright)#g' "$1"
	for target in $(sed 's/](/\n&/g' "$1" | sed -nE 's/^\]\(([^#:)]+)[#)].*/\1/p'); do
		[[ -e $(dirname "$1")/$target ]] || sed -i -E "s|\[([^][]*)\]\($target(#[^)]*)?\)|\1|g" "$1"
	done
}

# What is the same for every architecture. The program writes its own manual and completions.
build roomsrv "$(go env GOHOSTOS)" "$(go env GOHOSTARCH)" "$work/roomsrv"
"$work/roomsrv" manual | gzip -9n | put usr/share/man/man1/roomsrv.1.gz
"$work/roomsrv" completion bash | put usr/share/bash-completion/completions/roomsrv
"$work/roomsrv" completion zsh | put usr/share/zsh/vendor-completions/_roomsrv
"$work/roomsrv" completion fish | put usr/share/fish/vendor_completions.d/roomsrv.fish
printf 'roomsrv (%s) unstable; urgency=medium\n\n  * The changes are in the commits of the source.\n\n -- %s  %s\n' \
	"$version" "$maintainer" "$(date -u -R -d "@$SOURCE_DATE_EPOCH")" | gzip -9n | put "usr/share/doc/roomsrv/$changelog"
put usr/share/lintian/overrides/roomsrv <deploy/debian/lintian-overrides
install -D -m 644 -t "$root/lib/systemd/system" deploy/roomsrv.service
install -D -m 644 -t "$root/etc/roomsrv" deploy/roomsrv.toml
install -D -m 644 -t "$doc/examples" deploy/nginx*.conf deploy/Caddyfile* deploy/roomsrv.{service,toml}
install -D -m 644 LICENSE "$doc/copyright"
find README.md docs -type f -exec install -D -m 644 {} "$doc/{}" \;
find "$doc" -name '*.md' | while read -r page; do mend_links "$page"; done
# roomsrv.toml names this path. That file must not change between releases: every operator has
# edited it, so dpkg would stop their upgrade to ask which version to keep.
ln -s docs/reference/settings.md "$doc/settings.md"
install -D -m 644 -t "$root/DEBIAN" deploy/debian/conffiles
install -D -m 755 -t "$root/DEBIAN" deploy/debian/{postinst,prerm,postrm}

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
	(cd "$root" && find lib usr -type f | LC_ALL=C sort | xargs md5sum >DEBIAN/md5sums)
	control=$(sed "s/@VERSION@/$version/; s/@ARCH@/$debian_arch/; s/@SIZE@/$(du -sk --apparent-size "$root/usr" | cut -f1)/" deploy/debian/control)
	echo "${control%%@MAINTAINER@*}$maintainer${control#*@MAINTAINER@}" >"$root/DEBIAN/control"
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$dist/roomsrv_${version}_$debian_arch.deb" >/dev/null
done

cd "$dist"
sha256sum roomsrv[-_]* ssb-signin-* | tee SHA256SUMS
