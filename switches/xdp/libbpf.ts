import { readFileSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { koffi, nativeLibrary } from '../../common/native.js';

const CAPABILITIES = { CAP_NET_ADMIN: 12n, CAP_SYS_ADMIN: 21n, CAP_PERFMON: 38n, CAP_BPF: 39n };
const WARNING = 0;

export const libc = nativeLibrary(['libc.so.6', 'libc.so'], 'XDP needs Linux');
const format = libc('int vsnprintf(void *text, size_t bytes, const char *form, void *values)');
const declare = nativeLibrary(['libbpf.so.1'], 'install libbpf 1.0 or later (libbpf1 on Debian)');

/** Each returns a negative errno, or null, when it fails. */
export const bpf = {
  setPrint: declare('void *libbpf_set_print(void *print)'),
  open: declare<object | null>('void *bpf_object__open_mem(const void *elf, size_t bytes, void *)'),
  load: declare('int bpf_object__load(void *object)'),
  close: declare('void bpf_object__close(void *object)'),
  findProgram: declare<object>('void *bpf_object__find_program_by_name(void *, const char *)'),
  nextMap: declare<object | null>('void *bpf_object__next_map(void *object, void *map)'),
  descriptorOfMap: declare('int bpf_map__fd(void *map)'),
  findMap: declare('int bpf_object__find_map_fd_by_name(void *object, const char *name)'),
  setLog: declare('int bpf_program__set_log_buf(void *program, void *log, size_t bytes)'),
  descriptorOf: declare('int bpf_program__fd(void *program)'),
  bindMap: declare('int bpf_prog_bind_map(int program, int map, void *)'),
  programById: declare('int bpf_prog_get_fd_by_id(uint32_t id)'),
  mapById: declare('int bpf_map_get_fd_by_id(uint32_t id)'),
  describe: declare('int bpf_obj_get_info_by_fd(int fd, void *info, uint32_t *bytes)'),
  lookup: declare('int bpf_map_lookup_elem(int map, const uint32_t *key, void *value)'),
  update: declare('int bpf_map_update_elem(int map, const uint32_t *key, void *, uint64_t flags)'),
  possibleCpus: declare('int libbpf_num_possible_cpus()'),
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

/** libbpf passes on the kernel's reason for a refusal only in a message. Its others would repeat our errors. */
let kernelReason: string | undefined;
bpf.setPrint(
  koffi.register(
    (level: number, form: string, values: unknown) => {
      if (level !== WARNING || !form.includes('Kernel error message')) return 0;
      const text = Buffer.alloc(512);
      format(text, text.length, form, values);
      kernelReason = /message: ([^\n\0]*)/.exec(String(text))?.[1];
      return 0;
    },
    koffi.pointer(koffi.proto('int Print(int level, const char *form, void *values)')),
  ),
);

/** Of the call that has just failed. */
export function reasonFor(result: number): string {
  const [code, text] = getSystemErrorMap().get(result) ?? [`error ${-result}`, 'refused'];
  const reason = kernelReason ?? text;
  kernelReason = undefined;
  return `${reason} (${code})`;
}

export function check(result: number, doing: string, advice = ''): number {
  if (result >= 0) return result;
  throw new Error(`the kernel failed to ${doing}: ${reasonFor(result)}${advice && `; ${advice}`}`);
}

export function hasCapability(name: keyof typeof CAPABILITIES): boolean {
  const [, bits] = /^CapEff:\s*(\w+)/m.exec(readFileSync('/proc/self/status', 'utf8')) ?? [];
  return (BigInt(`0x${bits}`) >> CAPABILITIES[name]) % 2n === 1n;
}

export function checkCapabilities(): void {
  const needed = ['CAP_NET_ADMIN', 'CAP_PERFMON', 'CAP_BPF'] as const;
  const missing = needed.filter((name) => !hasCapability(name));
  if (missing.length > 0) throw new Error(`XDP needs ${missing.join(', ')}; run this as root`);
}
