P4SQUID := node bin/p4squid.js
INSTALLED := node_modules/.package-lock.json

TARGET ?= embedded
MODE ?= quick
P4SQUID_TRACES ?= ../shared/traces
PROFILE ?= kv-ghost
PROFILES ?= $(notdir $(wildcard p4/compiled/tofino/*))
KERNELS ?= 6.1 6.12
CONFIG ?= docs/tofino.yaml

.PHONY: build test test-slow kernels lint format demo p4 tofino tofino-test deploy gain reproduce dashboard bench soak clean

build: $(INSTALLED)
	@npm run --silent build

$(INSTALLED): package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

test: build
	npx vitest run --project quick

# The files named *.slow.test.ts. FILES= picks some by path.
test-slow: build
	npx vitest run --project slow $(FILES)

# Boots Debian's kernels under qemu, and runs the XDP switch on them. It needs root. ONLY= picks tests by title.
kernels: build $(KERNELS:%=build/kernels/%/vmlinuz)
	P4SQUID_KERNELS='$(KERNELS)' npx vitest run --project kernels $(if $(ONLY),-t '$(ONLY)')

build/kernels/%/vmlinuz:
	test/kernels/unpack.sh $* $(@D)

lint: $(INSTALLED)
	npx prettier --check .
	npx eslint .
	npx tsc --noEmit --incremental false --tsBuildInfoFile null
	npx tsc -p web/browser

format: $(INSTALLED)
	npx prettier --write --log-level warn .

demo: build
	@$(P4SQUID) simulate shift:0.9,keys=1000000,requests=4000000,period=1000000 \
		--policy squid,squid-paper,p4lru,ppd,lru,arc,s3fifo,belady --size 4k,16k,64k

# The tests' build of a rule. It keeps no XDP object, so that they make one.
variant = $(P4SQUID) compile --rule $(or $(3),$(1)) $(2) --buckets 32 --out test/fixtures/builds/$(1) && \
	rm test/fixtures/builds/$(1)/*.o.gz

p4: build
	@$(P4SQUID) compile --out p4/compiled
	@$(P4SQUID) compile --value-bytes 1024 --out p4/compiled/wide
	@$(call variant,paper,--ways 3 --value-bytes 32)
	@$(call variant,flat,--ways 12 --compact)
	@$(call variant,capped,--ways 2)
	@$(call variant,ghost,--ways 3 --compact)
	@$(call variant,own,--ways 2,./examples/lfuda/lfuda.mjs:most=3)

# The manifests and P4Info are kept in the repository, for the tests; the binaries are too large.
tofino: $(PROFILES:%=build/tofino/%/build.json)
	@for profile in $(PROFILES); do \
		mkdir -p p4/compiled/tofino/$$profile && \
		cp build/tofino/$$profile/build.json build/tofino/$$profile/squid.p4info.bin p4/compiled/tofino/$$profile; \
	done
	@cd build/tofino && node ../../bin/p4squid.js resources $(PROFILES) > resources.txt && cat resources.txt

# See docs/tofino.md. It needs root, and Intel's model and driver on PATH.
tofino-test: build tofino
	@unshare --net node dist/test/rigs/conformance/main.js $(PROFILES:%=build/tofino/%)

build/tofino/%/build.json: $(wildcard p4/shared/* p4/tna/*) p4/profiles.ts | build
	@$(P4SQUID) compile --profile $* --out $(@D)

ifeq ($(TARGET),tofino)
deploy: build/tofino/$(PROFILE)/build.json
TARGET_FLAGS = --program build/tofino/$(PROFILE) --config '$(CONFIG)' $(if $(SWITCH),--switch '$(SWITCH)')
endif
deploy: build
	@$(P4SQUID) deploy --target $(TARGET) $(TARGET_FLAGS) $(FLAGS)

# MODE=full gives the docs' figures. Either mode goes on from where it was stopped.
# ONLY=caching,filters runs just those experiments.
reproduce: build
	@$(P4SQUID) reproduce --out build/reproduce/$(MODE) $(if $(filter full,$(MODE)),,--quick) \
		--arc-folder '$(P4SQUID_TRACES)/arc' $(if $(ONLY),--only '$(ONLY)') $(FLAGS)
	@$(if $(ONLY),,echo && $(P4SQUID) balance)

# What the cache saves a real memcached and Redis, and gains for eight limited backends. TARGET=xdp needs root.
gain: build
	@$(P4SQUID) gain $(if $(filter file,$(origin TARGET)),,--target $(TARGET)) --out build/gain $(FLAGS)

dashboard: build
	@$(P4SQUID) dashboard $(FLAGS)

# ONLY=simulator runs one suite.
bench: build
	@node dist/bench/main.js $(ONLY)

# See docs/soak.md.
soak: build
	@node dist/test/rigs/soak/main.js $(if $(SEED),--seed '$(SEED)') $(if $(OPERATIONS),--operations '$(OPERATIONS)') \
		--target $(TARGET) $(if $(STORES),--stores '$(STORES)')

clean:
	rm -rf dist build
