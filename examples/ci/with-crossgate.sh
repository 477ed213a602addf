#!/usr/bin/env bash
# Runs a command beside a new exchange, for test suites in any language:
#
#     with-crossgate.sh ./gradlew test
#
# The command finds it in EXCHANGE_FIX_PORT and EXCHANGE_URL. CROSSGATE_* variables configure it.
# Its log and a recording of the run are left in crossgate-run/.
set -euo pipefail

mkdir -p crossgate-run
ready=crossgate-run/ready.json
rm -f "$ready"
crossgate serve --clock "${CROSSGATE_CLOCK:-manual}" --fix-port 0 --http-port 0 \
    --ready-file "$ready" --record crossgate-run/run.jsonl >crossgate-run/exchange.log 2>&1 &
exchange=$!
trap 'kill "$exchange" 2>/dev/null && wait "$exchange" || true' EXIT

until [ -e "$ready" ]; do
    kill -0 "$exchange" 2>/dev/null || { cat crossgate-run/exchange.log >&2; exit 1; }
    sleep 0.1
done
port() { sed -E "s/.*\"$1\": ([0-9]+).*/\1/" "$ready"; }
EXCHANGE_FIX_PORT=$(port fix_port) EXCHANGE_URL="http://127.0.0.1:$(port http_port)" "$@"
