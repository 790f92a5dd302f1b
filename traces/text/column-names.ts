/** What a header's names are taken to mean, as `normalName` leaves them. */
const NAMES = {
  key: 'key keys cachekey',
  object: 'objid objectid object obj itemid item url',
  path: 'path uri requesturi csuri csuristem clientrequesturi clientrequestpath file fileid filename filepath inode',
  /** Often a row's number instead. */
  id: 'id address',
  block: 'lbn lba sector block blockid blockno blocknumber page pageid pageno pagenumber',
  offset: 'offset byteoffset iooffset fileoffset',
  volume: 'volume volumeid vol disk diskid disknumber device deviceid dev asu lun',
  host: 'host hostname hostid server serverid node nodeid machine machineid vm vmid',
  namespace: 'bucket table db database namespace tenant',
  /** A web server's name for itself, which is part of its URLs. */
  site: 'vhost virtualhost httphost cshost requesthost clientrequesthost authority servername',
  query: 'csuriquery query querystring requestquery args qs',
  operation:
    'op operation opcode opname optype command cmd rw rwbs readwrite method httpmethod ' +
    'requestmethod clientrequestmethod csmethod verb iotype',
  /** These name other things as often as operations. */
  kind: 'type requesttype reqtype accesstype access action mode direction event kind',
  isWrite: 'iswrite write isput isset iotype',
  isRead: 'isread read isget',
  size: 'size objsize objectsize valuesize bytes length weight',
  otherSize:
    'iosize reqsize requestsize len nbytes numbytes sizebytes valuelen valuelength ' +
    'contentlength bytessent bodybytessent scbytes responsesize responsebytes edgeresponsebytes',
  repeat: 'opcount',
  time: 'time timestamp ts optime clocktime datetime timems timeus timens timestampms timestampus timestampns',
  ttl: 'ttl',
  /** These describe a request, and never say what it is for. */
  detail:
    'version date responsetime response latency duration elapsed pid tid process cpu status ' +
    'keysize flags hit seq sequence index row note notes comment comments',
} as const;

export type Role = keyof typeof NAMES;
export const KEY_ROLES: readonly Role[] = ['key', 'object', 'path', 'id', 'block', 'offset'];
const ROLES = Object.keys(NAMES) as Role[];

/** Of a nested JSON field, the last part counts. */
export function normalName(name: string): string {
  return name.toLowerCase().replace(/^.*\.(?=\D)|[\s_/@-]/g, '');
}

export function hasRole(name: string, roles: readonly Role[] = ROLES): boolean {
  const normal = normalName(name);
  return roles.some((role) => NAMES[role].split(' ').includes(normal));
}

/** Whether any part of a name, such as `requestBytes` or `http.request.bytes`, is one of the words. */
export function hasWord(name: string, words: string): boolean {
  const parts = name.replace(/(?<=[a-z])(?=[A-Z])/g, ' ').toLowerCase();
  return parts.split(/[^a-z]+/).some((part) => part !== '' && words.split(' ').includes(part));
}

/** Whether a name that is otherwise unknown has a word such as `op` or `write` in it. */
export function hintsAtOperation(name: string): boolean {
  const words = 'op operation cmd command method rw wr rd read write get set put delete';
  return hasWord(name, `${words} ${words.replace(/\w+/g, '$&s')}`) && !hasRole(name);
}

export function isHostName(text: string): boolean {
  return text.length < 256 && /^([\w-]+\.)+[a-z]{2,}(:\d+)?$/i.test(text);
}
