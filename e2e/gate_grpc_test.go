package e2e

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"roomsrv/internal/feature/payment"
	"roomsrv/internal/feature/payment/lightning/lightningtest"
	"roomsrv/internal/format/l402"
	"roomsrv/internal/testutil/roomtest"
)

// echoStream sends each message back, and ends with a trailer of its own.
func echoStream(_ any, stream grpc.ServerStream) error {
	if method, _ := grpc.MethodFromServerStream(stream); method != "/test.Echo/Stream" {
		return status.Error(codes.NotFound, "no such thing")
	} else if metadata.ValueFromIncomingContext(stream.Context(), "authorization") != nil {
		return status.Error(codes.DataLoss, "the upstream saw the token")
	}
	stream.SetTrailer(metadata.Pairs("farewell", "bye"))
	for {
		var message wrapperspb.StringValue
		if err := stream.RecvMsg(&message); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := stream.SendMsg(&message); err != nil {
			return err
		}
	}
}

func TestAGRPCClientIsChallengedAndThenStreams(t *testing.T) {
	for setting, wantCode := range map[string]codes.Code{"13": codes.Internal, "402": 402} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		upstream := grpc.NewServer(grpc.UnknownServiceHandler(echoStream))
		go func() { _ = upstream.Serve(listener) }()
		t.Cleanup(upstream.Stop)

		node := lightningtest.Start(t)
		r := roomtest.Start(t, append(gateFlags(t, node, "upstream = 'http://"+listener.Addr().String()+"'", "price_sat = 10"),
			"--lightning-grpc-status", setting)...)
		trust, err := credentials.NewClientTLSFromFile(r.Certs.SelfSigned, "wiki.localhost")
		must(t, err)
		conn, err := grpc.NewClient("passthrough:///"+r.Listeners.HTTPS.Addr().String(),
			grpc.WithNoProxy(), grpc.WithTransportCredentials(trust))
		must(t, err)
		t.Cleanup(func() { conn.Close() })
		ctx, cancel := context.WithTimeout(t.Context(), roomtest.Patience)
		t.Cleanup(cancel)
		var trailer metadata.MD
		call := func() *status.Status {
			return status.Convert(conn.Invoke(ctx, "/test.Echo/Nothing", wrapperspb.String(""),
				new(wrapperspb.StringValue), grpc.Trailer(&trailer)))
		}
		want := func(got *status.Status, code codes.Code) {
			t.Helper()
			if got.Code() != code {
				t.Fatalf("got %v, want %v", got, code)
			}
		}

		refusal := call()
		want(refusal, wantCode)
		challenge, err := l402.ParseChallenge(http.Header{"Www-Authenticate": trailer.Get("www-authenticate")})
		must(t, err)
		invoice := strings.TrimPrefix(refusal.Details()[0].(*errdetails.QuotaFailure).Violations[1].Subject, "invoice:")
		preimage, err := node.Pay(invoice)
		must(t, err)
		node.SetDown(true)
		want(call(), codes.Unavailable)
		node.SetDown(false)

		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", challenge.Authorization(preimage))
		want(call(), codes.NotFound) // an answer that is all trailers
		converse := func() grpc.ClientStream {
			stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, "/test.Echo/Stream")
			must(t, err)
			for _, text := range []string{"one", "two", strings.Repeat("three", 100_000)} {
				var echo wrapperspb.StringValue
				must(t, stream.SendMsg(wrapperspb.String(text)))
				must(t, stream.RecvMsg(&echo))
				if echo.Value != text {
					t.Fatalf("the echo is %.20q", echo.Value)
				}
			}
			return stream
		}
		stream := converse()
		must(t, stream.CloseSend())
		if err := stream.RecvMsg(new(wrapperspb.StringValue)); !errors.Is(err, io.EOF) || len(stream.Trailer().Get("farewell")) != 1 {
			t.Errorf("the stream ended with %v and %v", err, stream.Trailer())
		}

		stream = converse()
		must(t, payment.RevokeToken(t.Context(), r.Community, roomtest.Operator, 1))
		if err := stream.RecvMsg(new(wrapperspb.StringValue)); err == nil || errors.Is(err, io.EOF) || ctx.Err() != nil {
			t.Errorf("after the revocation, the stream ended with %v", err)
		}
		want(call(), wantCode)
	}
}
