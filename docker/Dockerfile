# Packs the npm project in the build context, with its job, for any stage to run from.
ARG BASE=node:24-slim

FROM ${BASE} AS build
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts --no-audit --no-fund \
  && npm run build --if-present \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && rm -f .npmrc \
  && if [ -e node_modules/.bin/headrace ]; then ln -s node_modules/.bin/headrace .headrace; else ln -s dist/cli/main.js .headrace; fi

FROM ${BASE}
WORKDIR /app
COPY --from=build /app /app
# Nothing is written, so the file system can be read-only. A larger nursery saves processor time.
# The malloc setting makes glibc give large buffers back at once, where it would keep them in a worker's memory.
ENV NODE_ENV=production TSX_DISABLE_CACHE=1 NODE_OPTIONS=--max-semi-space-size=32 MALLOC_MMAP_THRESHOLD_=131072
USER 1000:1000
ENTRYPOINT ["node", "/app/.headrace"]
CMD ["--help"]
