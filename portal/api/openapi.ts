import { z } from "zod";
import { type Endpoint, successStatus } from "./endpoint.js";

const problem = z.object({
  type: z.string(),
  title: z.string(),
  status: z.number().int(),
  detail: z.string(),
  code: z.string().optional().describe("A stable name, where the status alone says too little."),
});

const PAGE_HEADERS = {
  Link: { description: "The next and previous pages (RFC 8288).", schema: { type: "string" } },
  "Fernbind-Incomplete": {
    description: "Set if the directory's size limit hid some matches.",
    schema: { type: "string" },
  },
};

function jsonSchema(schema: z.ZodType, io: "input" | "output"): z.core.JSONSchema.BaseSchema {
  return { ...z.toJSONSchema(schema, { io }), $schema: undefined };
}

function operation(endpoint: Endpoint): object {
  const { method, path, summary, body, query, answer, needsLogin, isPaged } = endpoint;
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: "path",
    required: true,
    schema: { type: "string" },
  }));
  const queryProperties = (query && jsonSchema(query, "input").properties) ?? {};
  const inQuery = Object.entries(queryProperties).map(([name, schema]) => ({ name, in: "query", schema }));
  const content = answer && { "application/json": { schema: jsonSchema(answer, "output") } };
  return {
    operationId: method + path.replace(/\W+(\w?)/g, (_separator, letter: string) => letter.toUpperCase()),
    summary,
    security: needsLogin ? undefined : [],
    parameters: [...inPath, ...inQuery],
    requestBody: body && { required: true, content: { "application/json": { schema: jsonSchema(body, "input") } } },
    responses: {
      [successStatus(endpoint)]: { description: "Done.", content, headers: isPaged ? PAGE_HEADERS : undefined },
      default: { $ref: "#/components/responses/problem" },
    },
  };
}

export function openApiDocument(endpoints: readonly Endpoint[], base: string): object {
  const paths: Record<string, object> = {};
  for (const endpoint of endpoints)
    paths[endpoint.path] = { ...paths[endpoint.path], [endpoint.method]: operation(endpoint) };
  return {
    openapi: "3.1.0",
    info: { title: "Fernbind portal API", version: "1" },
    servers: [{ url: base }],
    security: [{ cookie: [] }, { bearer: [] }, { basic: [] }],
    paths,
    components: {
      securitySchemes: {
        cookie: {
          type: "apiKey",
          in: "cookie",
          name: "fernbind",
          description: "__Host-fernbind on HTTPS without a cookie domain.",
        },
        bearer: { type: "http", scheme: "bearer", description: "The bearer value that login returns." },
        basic: {
          type: "http",
          scheme: "basic",
          description: "A login name, and a token or app password. Never the password.",
        },
      },
      responses: {
        problem: {
          description: "Problem details (RFC 9457).",
          content: { "application/problem+json": { schema: jsonSchema(problem, "output") } },
        },
      },
    },
  };
}
