# CROSSGATE_TOKEN=... docker compose -f docker/compose.yaml up --wait
services:
  crossgate:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    image: crossgate
    environment:
      CROSSGATE_TOKEN: ${CROSSGATE_TOKEN:?choose a token for the control API}
      CROSSGATE_DATA_DIR: /data/exchange
    ports:
      - 127.0.0.1:9878:9878
      - 127.0.0.1:9880:9880
    volumes:
      - data:/data
    cap_drop: [ALL]

volumes:
  data:
