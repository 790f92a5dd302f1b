import { afterEach, expect, it, vi } from 'vitest';

/** The library as a new process would load it, and a count of the memories that it asks for. */
async function fresh(Memory = WebAssembly.Memory) {
  const asked = vi.fn(function (pages) {
    return new Memory(pages);
  });
  vi.stubGlobal('WebAssembly', Object.create(WebAssembly, { Memory: { value: asked } }));
  vi.resetModules();
  return { asked, ...(await import('../../sketches/index.js')) };
}

afterEach(() => vi.unstubAllGlobals());

/** Makes them all before it feeds any, so that one which wrote over another would show. */
function countWrong({ HeavyHitters, Int32QMax }, count, options) {
  const pairs = Array.from({ length: count }, () => [
    new HeavyHitters(9, options),
    new Int32QMax(2, options),
  ]);
  pairs.forEach(([hitters, top], at) => {
    hitters.addAll(Uint32Array.of(at, at + 1, at));
    top.addAll(Int32Array.of(-1, at, -3, -2, at + 1));
  });
  return pairs.filter(
    ([hitters, top], at) => hitters.estimate(at) !== 2 || top.top().join() !== `${at + 1},${at}`,
  ).length;
}

it('reserves nothing with simd: false', async () => {
  const library = await fresh();
  expect([countWrong(library, 100, { simd: false }), library.asked.mock.calls]).toEqual([0, []]);
});

it('fits tens of thousands of small structures in a few memories', async () => {
  const library = await fresh();
  expect(countWrong(library, 20_000)).toBe(0);
  expect(library.asked).toHaveBeenCalledTimes(5);
});

it('falls back to JavaScript when memory cannot be reserved, and does not keep asking', async () => {
  const library = await fresh(function () {
    throw new RangeError('WebAssembly.Memory(): could not allocate memory');
  });
  expect(countWrong(library, 100)).toBe(0);
  expect(library.asked).toHaveBeenCalledTimes(1);
});

it('falls back where there is no WebAssembly', async () => {
  const library = await fresh();
  vi.stubGlobal('WebAssembly', undefined);
  expect(countWrong(library, 100)).toBe(0);
});
