// The reverse of packing.py: deflated doubles, each array laid out byte plane by byte plane.

async function unpack({ lengths, bytes }) {
  const deflated = Uint8Array.from(atob(bytes), (character) => character.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const arrays = {};
  let offset = 0;
  for (const [name, length] of lengths) {
    const joined = new Uint8Array(8 * length);
    for (let plane = 0; plane < 8; plane++) {
      for (let i = 0; i < length; i++) joined[8 * i + plane] = planes[offset++];
    }
    arrays[name] = new Float64Array(joined.buffer);
  }
  return arrays;
}
