/** A TCP relay on loopback, which stands in for a poor link to a local server. */
import { connect, createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";

/**
 * Relays to `port`. `pass(reply, request)` sees each piece of a reply with the start of the HTTP
 * request before it, if any; it may take its time, and drops the connection by returning false. With `tls`,
 * a key and a certificate, clients must use TLS.
 */
export async function relay(port, { pass = () => true, tls } = {}) {
  const sockets = new Set();
  const serve = async (client) => {
    const server = connect(port, "127.0.0.1");
    const end = () => [client, server].forEach((socket) => socket.destroy());
    let request = "";
    sockets.add(client).add(server);
    client.on("data", (piece) => {
      if (/^(GET|POST) /.test(piece)) request = String(piece);
      server.write(piece);
    }).on("close", end).on("error", end);
    try {
      for await (const piece of server) {
        if (!await pass(piece, request)) return end();
        client.write(piece);
      }
      client.end();
    } catch {
      end();
    }
  };
  const listener = tls ? createTlsServer(tls, serve) : createServer(serve);
  await new Promise((ready) => listener.listen(0, "127.0.0.1", ready));
  return {
    port: listener.address().port,
    [Symbol.dispose]() {
      listener.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
