/** The part of the untyped `fernet` package that minting uses. */
declare module "fernet" {
  const fernet: {
    Hex: { parse(hex: string): object };
    Secret: new (key: string) => object;
    Token: new (options: { secret: object }) => { setTime(milliseconds: number): void; encode(words: object): string };
  };
  export default fernet;
}
