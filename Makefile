P4SQUID := node bin/p4squid.js
INSTALLED := node_modules/.package-lock.json

.PHONY: build test lint format demo bench clean

build: $(INSTALLED)
	@npm run --silent build

$(INSTALLED): package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

test: build
	npx vitest run

lint: $(INSTALLED)
	npx prettier --check .
	npx eslint .
	npx tsc --noEmit --incremental false --tsBuildInfoFile null

format: $(INSTALLED)
	npx prettier --write --log-level warn .

demo: build
	@$(P4SQUID) simulate shift:0.9,keys=1000000,requests=4000000,period=1000000 \
		--policy squid,squid-paper,p4lru,ppd,lru,arc,s3fifo,belady --size 4k,16k,64k

# ONLY=simulator runs one suite.
bench: build
	@node dist/bench/main.js $(ONLY)

clean:
	rm -rf dist build
