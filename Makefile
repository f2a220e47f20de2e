# Tools go to bin/, and npm packages to e2e/js/node_modules. Nothing else is touched.

GOLANGCI_LINT := v2.15.0
LINT          := bin/golangci-lint-$(GOLANGCI_LINT)
NPM_STAMP     := e2e/js/node_modules/.package-lock.json
FUZZTIME      ?= 30s
# SQLite is translated C with locks of its own, and to watch it would double the tests' time.
# Its Go driver must stay watched, or the detector misses the locking in sync.Map.
UNWATCHED     := -race=false -d=checkptr=0
RACE_FLAGS    := -race -gcflags='modernc.org/sqlite/lib=$(UNWATCHED)' -gcflags='modernc.org/libc=$(UNWATCHED)'
# Go turns cgo off where it finds no C compiler, and the race detector needs it.
RACE           = $(if $(CI)$(filter 1,$(shell go env CGO_ENABLED)),$(RACE_FLAGS))
# All but the race detector's build is made as a release is, and so compiled only once.
STATIC         = CGO_ENABLED=0 GOFLAGS='$(shell go env GOFLAGS) -trimpath'
# Prints secretstream's assembly. avo is large, and compiles faster unoptimized.
ASSEMBLY       = $(STATIC) go -C secretstream/_asm run -gcflags='github.com/mmcloughlin/avo/...=-N -l' .

.PHONY: build run test lint generate npm bench fuzz dist clean

build:
	$(STATIC) go build -o bin/roomsrv ./cmd/roomsrv

# More flags go in ARGS: make run ARGS='--mode open'
run: build
	bin/roomsrv serve $(ARGS)

# A test that needs a missing program is skipped, or with CI set, fails.
test: npm
	go test $(RACE) ./...
	cd e2e && $(STATIC) go test -count=1 -timeout 15m ./...
	@[ -n "$(RACE)" ] || echo "SKIPPED: the race detector. Install a C compiler (Debian: apt install gcc)."
	@[ -f $(NPM_STAMP) ] || echo "SKIPPED: the tests with real SSB apps. Install Node.js 20 or later, and npm (Debian: apt install nodejs npm)."
	@{ command -v chromium || command -v chromium-browser || command -v google-chrome; } >/dev/null || echo "SKIPPED: the tests in a browser. Install Chromium (Debian: apt install chromium)."
	@PATH="$$PATH:/usr/sbin" command -v nginx >/dev/null || echo "SKIPPED: the tests behind a reverse proxy. Install nginx (Debian: apt install nginx-light)."
	@[ -f /usr/lib/apache2/modules/mod_auth_openidc.so ] || echo "SKIPPED: signing in to Apache by OpenID Connect. On Debian: apt install apache2-bin libapache2-mod-auth-openidc."
	@command -v caddy >/dev/null || echo "SKIPPED: the tests of the Caddy sites. Install Caddy (Debian: apt install caddy)."
	@{ command -v radicale && command -v vdirsyncer && command -v git; } >/dev/null || echo "SKIPPED: real apps behind the gate. On Debian: apt install radicale vdirsyncer git."
	@command -v lintian >/dev/null || echo "SKIPPED: the check of the Debian package. Install lintian (Debian: apt install lintian)."

npm:
	@if command -v npm >/dev/null; then $(MAKE) --no-print-directory $(NPM_STAMP); fi

$(NPM_STAMP): e2e/js/package-lock.json
	cd e2e/js && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error

lint: $(LINT)
	export $(STATIC); go build ./... && go vet ./... && go mod tidy -diff && $(LINT) run
	export $(STATIC); cd e2e && go vet ./... && ../$(LINT) run
	$(ASSEMBLY) | diff secretstream/kernel_amd64.s - || { echo "The assembly is out of date. Run: make generate"; exit 1; }
	$(STATIC) go vet -tags purego ./secretstream

generate:
	assembly=$$($(ASSEMBLY)) && printf '%s\n' "$$assembly" >secretstream/kernel_amd64.s

$(LINT):
	$(STATIC) GOBIN=$(CURDIR)/bin go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT)
	mv bin/golangci-lint $@

bench: build npm
	go run ./bench $(ARGS)

# Go would spend up to a minute on shrinking each new input, and find no others meanwhile.
fuzz: build
	@go test -list '^Fuzz' ./... | awk '/^Fuzz/ { names[n++] = $$1 } /^ok/ { while (n) print $$2, names[--n] }' | \
	while read -r package name; do \
		echo "$$package $$name"; go test $$package -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1s >bin/fuzz.log || { cat bin/fuzz.log; exit 1; }; \
	done

dist:
	deploy/dist.sh

clean:
	rm -rf bin dist e2e/js/node_modules
