# A registry, and an index image that fills it with the example tree and then serves from it.
#
#   docker compose -f deploy/compose.yaml up --build
#   linkspan client-config http://127.0.0.1:8080

services:
  registry:
    image: ${REGISTRY_IMAGE:-registry:2}
    restart: unless-stopped
    environment:
      # Lets `push --prune` delete tags.
      REGISTRY_STORAGE_DELETE_ENABLED: "true"
    volumes:
      - registry:/var/lib/registry

  linkspan:
    image: ${LINKSPAN_IMAGE:-linkspan-index}
    build:
      context: ..
      target: index
      args:
        TREE: stacks-example
    command: ["oci://registry:5000/tofu", "--plain-http"]
    restart: unless-stopped
    depends_on:
      - registry
    ports:
      - "127.0.0.1:${LINKSPAN_PORT-8080}:8080"
    read_only: true
    cap_drop: [ALL]
    # Time for running downloads to end.
    stop_grace_period: 2m

volumes:
  registry:
