import { Silt } from '../../kv/stores/silt/silt.js';

export async function contents(folder, keys) {
  const store = await Silt.open(folder);
  try {
    return await Promise.all(
      keys.map(async (key) => (await store.get(Buffer.from(String(key))))?.toString()),
    );
  } finally {
    await store.close();
  }
}
