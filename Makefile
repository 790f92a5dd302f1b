P4SQUID := node bin/p4squid.js
INSTALLED := node_modules/.package-lock.json

TARGET ?= embedded

.PHONY: build test lint format demo p4 deploy bench clean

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

p4: build
	@$(P4SQUID) compile --out p4/compiled

deploy: build
	@$(P4SQUID) deploy --target $(TARGET) $(FLAGS)

# ONLY=simulator runs one suite.
bench: build
	@node dist/bench/main.js $(ONLY)

clean:
	rm -rf dist build
