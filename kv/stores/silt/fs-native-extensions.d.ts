// The package ships no types. It is pinned in package.json because 1.6 crashes Node 20 on import.
declare module 'fs-native-extensions' {
  export function tryLock(fd: number): boolean;
}
