/** The part of this untyped package that minting uses. */
declare module "fernet" {
  /** Bytes, as crypto-js holds them. */
  interface Words {
    readonly words: number[];
  }

  const fernet: {
    Hex: { parse(hex: string): Words };
    Secret: new (key: string) => object;
    Token: new (options: { secret: object; time: string }) => { encode(message: Words): string };
  };
  export default fernet;
}
