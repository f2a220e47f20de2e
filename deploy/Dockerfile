# From the root of the checkout: docker build -f deploy/Dockerfile -t roomsrv .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /out/roomsrv ./cmd/roomsrv && mkdir /empty

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/roomsrv /
COPY --from=build --chown=65532:65532 /empty /data
COPY --from=build --chown=65532:65532 /empty /tmp
USER 65532:65532
ENV PATH=/ ROOMSRV_DATA=/data
VOLUME /data
EXPOSE 443 8008
ENTRYPOINT ["/roomsrv"]
CMD ["serve"]
