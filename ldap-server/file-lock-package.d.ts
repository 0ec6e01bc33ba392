/** The part of this untyped package that the folder lock uses. It is pinned: 1.6.0 crashes Node 20 when loaded. */
declare module "fs-native-extensions" {
  export function tryLock(file: number, options?: { shared: boolean }): boolean;
}
