import { connect, createServer } from 'node:net';

/**
 * Stands before a Kafka listener. `hear(request, link)` gets what a client sends, and may set `link.held`, after which
 * nothing more goes on, or `link.deaf`, after which a reply cuts the connection.
 */
export function relay(port, targetPort, hear) {
  const links = new Set();
  const server = createServer((client) => {
    const target = connect(targetPort, '127.0.0.1');
    const link = { cut: () => [client, target].forEach((each) => each.destroy()) };
    links.add(link);
    for (const socket of [client, target])
      socket
        .setNoDelay(true)
        .on('error', () => {})
        .on('close', () => links.delete(link) && link.cut());
    client.on('data', (bytes) => {
      if (bytes.length >= 14) {
        const clientId = bytes.toString('latin1', 14, 14 + Math.max(0, bytes.readInt16BE(12)));
        link.clientId ??= clientId;
        hear({ key: bytes.readInt16BE(4), clientId }, link);
      }
      if (!link.held) target.write(bytes);
    });
    target.on('data', (bytes) => (link.deaf ? link.cut() : client.write(bytes)));
  });
  server.listen(port, '127.0.0.1').unref();
  return links;
}
