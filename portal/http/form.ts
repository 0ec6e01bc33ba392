import type { Request } from "express";

/** Every text that a form sent under one name. */
export function fields(request: Request, name: string): string[] {
  const body = request.body as Record<string, unknown> | undefined;
  return [body?.[name]].flat().filter((value) => typeof value === "string");
}

/** Every name and text that a form sent. */
export function allFields(request: Request): [string, string][] {
  const body: unknown = request.body;
  const names = body && !Buffer.isBuffer(body) ? Object.keys(body) : [];
  return names.flatMap((name) => fields(request, name).map((value): [string, string] => [name, value]));
}

/** Empty if the field is missing. */
export function field(request: Request, name: string): string {
  return fields(request, name)[0] ?? "";
}

/** A password, and the code that a user with a second factor gives beside it. */
export interface Proof {
  readonly password: string;
  readonly code?: string;
}

/** From a form or a JSON body. */
export function proofIn(request: Request, name = "password"): Proof {
  return { password: field(request, name), code: field(request, "code") };
}

export function parameter(request: Request, name: string): string {
  const value = [request.query[name]].flat()[0];
  return typeof value === "string" ? value : "";
}

/** A named part of the route's path. */
export function segment(request: Request, name: string): string {
  return String(request.params[name] ?? "");
}

/** Counted from 1. */
export function pageNumber(request: Request): number {
  return Number(/^[1-9]\d{0,4}$/.exec(parameter(request, "page"))?.[0] ?? 1);
}
