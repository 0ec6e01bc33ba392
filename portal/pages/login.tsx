import type { VNode } from "preact";
import { type Frame, Layout } from "./layout.js";
import { Card, Field, UsernameField } from "./parts.js";

export function LoginPage({ frame, username, next }: { frame: Frame; username: string; next?: string }): VNode {
  return (
    <Layout frame={frame} title="Log in">
      <Card>
        <form method="post" action={frame.site.path("/login")}>
          {next && <input type="hidden" name="next" value={next} />}
          <UsernameField label="Username or email" value={username} autofocus={!username} />
          <Field
            label="Password"
            name="password"
            type="password"
            autocomplete="current-password"
            required
            autofocus={username !== ""}
          />
          <button>Log in</button>
        </form>
      </Card>
    </Layout>
  );
}
