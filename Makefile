.PHONY: build demo demo-cluster servers lint format reference conformance test test-upgrade test-clusters test-registry test-deploy test-install simulate fuzz chaos bench

BIN := node_modules/.bin
SOURCES := $(shell find libs -type f -not -name '*.test.ts')

build: dist/.built

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

dist/.built: node_modules/.package-lock.json tsconfig.json tsconfig.build.json $(SOURCES)
	npm run --silent build
	@touch $@

demo: build
	node dist/cli/main.js run services/top-n

demo-cluster: build
	$(BIN)/tsx test/support/demo-cluster.ts

servers: node_modules/.package-lock.json
	@$(BIN)/tsx test/support/local-servers.ts

reference: build
	$(BIN)/vitest run --project unit test/docs/reference --update

lint: node_modules/.package-lock.json
	$(BIN)/biome ci --error-on-warnings
	$(BIN)/tsc

format: node_modules/.package-lock.json
	$(BIN)/biome check --write

conformance: node_modules/.package-lock.json
	@$(BIN)/tsx test/conformance/replay.ts "$(CASES)"

test: lint build conformance
	$(BIN)/vitest run --project unit --project integration

test-upgrade: build
	$(BIN)/vitest run --project upgrade

test-clusters: build
	$(BIN)/vitest run --project clusters

test-registry: build
	$(BIN)/vitest run --project registry

test-deploy: build
	$(BIN)/vitest run --project deploy

test-install: build
	$(BIN)/vitest run --project install

simulate: node_modules/.package-lock.json
	$(BIN)/tsx test/simulation/main.ts $(or $(SEEDS),1-100000)

fuzz: node_modules/.package-lock.json
	HR_TEST_RUNS=$(or $(RUNS),200000) $(BIN)/vitest run --project unit --testTimeout 3600000 damage fast-paths key-cache large-replies

chaos: build
	$(BIN)/tsx test/chaos/main.ts $(ARGS)

bench: build
	$(BIN)/tsx test/bench/main.ts $(ARGS)
