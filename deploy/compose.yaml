# Edit the command, then: docker compose -f deploy/compose.yaml up -d --build
name: ktstream

services:
  ktstream:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [serve, "mqtt://host.docker.internal", "sensors/#"]
    # For every sensor of a Home Assistant:
    # command: [serve, "mqtt://USER@BROKER", --home-assistant-url, "http://HOST:8123"]
    environment: # each comes from your shell or from deploy/.env, if it is set there
      - KTSTREAM_PASSWORD
      - KTSTREAM_HOME_ASSISTANT_TOKEN
      - KTSTREAM_HTTP_TOKEN # without it the live page stays closed
    extra_hosts:
      - host.docker.internal:host-gateway
    ports:
      - "8080:8080"
    volumes:
      - state:/var/lib/ktstream
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  state:
