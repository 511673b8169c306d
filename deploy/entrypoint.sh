#!/bin/sh
# Runs ktstream in the image. `serve` always gets --http, for the health check; only a token opens it to other machines.
set -eu
if [ "${1-}" = serve ]; then
    shift
    set -- serve --http "${KTSTREAM_HTTP_TOKEN:+0.0.0.0:}$KTSTREAM_HTTP_PORT" "$@"
fi
exec ktstream "$@"
