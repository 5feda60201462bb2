# The igo program, as a server by default. From the repository's root:
#
#     docker build -f docker/Dockerfile -t igo .
#
# With RUNTIME_IMAGE set to an image that holds your solver, the result is a worker's image.
ARG RUST_IMAGE=rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${RUST_IMAGE} AS build
WORKDIR /source
COPY . .
ARG PROFILE=release
# The path of a ready binary under docker/prebuilt/, to use in place of compiling one.
ARG PREBUILT=
RUN if [ -n "$PREBUILT" ]; then install -D "$PREBUILT" /out/usr/local/bin/igo; else \
        cargo install --locked --no-track --path crates/cli --profile "$PROFILE" --root /out/usr/local; \
    fi
# A slim image has no certificate authorities. One that has its own keeps them, and they come first.
RUN install -D -m 644 /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/cert.pem && mkdir /empty

FROM ${RUNTIME_IMAGE}
COPY --from=build /out /
# A new volume takes its owner from this folder.
COPY --from=build --chown=10001:10001 /empty /data
USER 10001:10001
WORKDIR /data
VOLUME /data
ENV IGO_LISTEN=0.0.0.0:50051
EXPOSE 50051
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["igo", "health", "--allow-standby"]
ENTRYPOINT ["igo"]
CMD ["serve"]
