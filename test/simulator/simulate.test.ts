it('takes a size in percent from the keys that are read', async () => {
  const gets = Array.from({ length: 20 }, (_, key) => `get ${key}\n`).join('');
  const trace = fileWith(gets + gets.replaceAll('get ', 'set w') + gets);
  for (const onWrite of ['invalidate', 'update']) {
    const options = { policies: ['lru'], sizes: ['50%'], onWrite, jobs: 1 };
    expect((await simulate(trace, options)).results[0].size).toBe(10);
  }
});
