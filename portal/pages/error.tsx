import type { VNode } from "preact";
import type { Problem } from "../http/problem.js";
import type { Site } from "../site.js";
import { Layout } from "./layout.js";
import { Card } from "./parts.js";

const TITLES = new Map([
  [403, "Not allowed"],
  [404, "Not found"],
  [413, "Too large"],
  [503, "Back in a moment"],
]);

export function ErrorPage({ site, problem }: { site: Site; problem: Problem }): VNode {
  const title = problem.code?.startsWith("link-")
    ? "This link does not work"
    : (TITLES.get(problem.status) ?? "That did not work");
  return (
    <Layout frame={{ site }} title={title}>
      <Card>
        <p>{problem.message}</p>
        <a class="button quiet" href={site.path("/")}>
          Go to the start page
        </a>
      </Card>
    </Layout>
  );
}
