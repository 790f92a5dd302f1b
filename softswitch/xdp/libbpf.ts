import { readFileSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { nativeLibrary } from '../../common/native.js';

const CAPABILITIES = { CAP_NET_ADMIN: 12n, CAP_PERFMON: 38n, CAP_BPF: 39n };
const CAP_SYS_ADMIN = 21n;

const declare = nativeLibrary(['libbpf.so.1'], 'install libbpf 1.0 or later (libbpf1 on Debian)');

/** Each returns a negative errno, or null, when it fails. */
export const bpf = {
  setPrint: declare('void *libbpf_set_print(void *print)'),
  open: declare<object | null>('void *bpf_object__open_mem(const void *elf, size_t bytes, void *)'),
  load: declare('int bpf_object__load(void *object)'),
  close: declare('void bpf_object__close(void *object)'),
  findProgram: declare<object>('void *bpf_object__find_program_by_name(void *, const char *)'),
  findMap: declare('int bpf_object__find_map_fd_by_name(void *object, const char *name)'),
  setLog: declare('int bpf_program__set_log_buf(void *program, void *log, size_t bytes)'),
  descriptorOf: declare('int bpf_program__fd(void *program)'),
  bindMap: declare('int bpf_prog_bind_map(int program, int map, void *)'),
  programById: declare('int bpf_prog_get_fd_by_id(uint32_t id)'),
  mapById: declare('int bpf_map_get_fd_by_id(uint32_t id)'),
  describe: declare('int bpf_obj_get_info_by_fd(int fd, void *info, uint32_t *bytes)'),
  lookup: declare('int bpf_map_lookup_elem(int map, const uint32_t *key, void *value)'),
  update: declare('int bpf_map_update_elem(int map, const uint32_t *key, void *, uint64_t flags)'),
  testRun: declare('int bpf_prog_test_run_opts(int program, void *options)'),
  enableStatistics: declare('int bpf_enable_stats(int kind)'),
  queryXdp: declare('int bpf_xdp_query_id(int ifindex, int flags, uint32_t *id)'),
  attachXdp: declare('int bpf_xdp_attach(int ifindex, int program, uint32_t flags, void *options)'),
  query: declare(
    'int bpf_prog_query(int target, int hook, uint32_t, uint32_t *flags, uint32_t *ids, uint32_t *count)',
  ),
  attach: declare('int bpf_prog_attach(int program, int target, int hook, uint32_t flags)'),
  detach: declare('int bpf_prog_detach2(int program, int target, int hook)'),
  openRing: declare<object | null>(
    'void *ring_buffer__new(int map, void *onRecord, void *, void *)',
  ),
  consumeRing: declare('int ring_buffer__consume(void *ring)'),
  closeRing: declare('void ring_buffer__free(void *ring)'),
};
// Its own messages would repeat our errors, in many lines.
bpf.setPrint(null);

export function check(result: number, doing: string, advice = ''): number {
  if (result >= 0) return result;
  const [code, text] = getSystemErrorMap().get(result) ?? [`error ${-result}`, 'refused'];
  throw new Error(`the kernel failed to ${doing}: ${text} (${code})${advice && `; ${advice}`}`);
}

export function checkCapabilities(): void {
  const [, bits] = /^CapEff:\s*(\w+)/m.exec(readFileSync('/proc/self/status', 'utf8')) ?? [];
  const has = (capability: bigint): boolean => (BigInt(`0x${bits}`) >> capability) % 2n === 1n;
  // Only the last lets a process open a program that it did not load, as a new loader must.
  const missing = Object.entries({ ...CAPABILITIES, CAP_SYS_ADMIN }).filter(([, bit]) => !has(bit));
  if (missing.length === 0) return;
  throw new Error(`XDP needs ${missing.map(([name]) => name).join(', ')}; run this as root`);
}
