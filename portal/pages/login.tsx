import type { VNode } from "preact";
import type { LoginHelp } from "../services/login.js";
import { type Frame, Layout } from "./layout.js";
import { Card, Field, UsernameField } from "./parts.js";

interface Properties {
  frame: Frame;
  username: string;
  next?: string;
  help?: LoginHelp;
}

function ForgotPassword({ text = "Ask an admin." }: { text?: string }): VNode {
  if (/^(https?:\/\/|mailto:)\S+$/i.test(text)) return <a href={text}>Forgot your password?</a>;
  return (
    <details>
      <summary>Forgot your password?</summary>
      <p dir="auto">{text}</p>
    </details>
  );
}

export function LoginPage({ frame, username, next, help }: Properties): VNode {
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
        {help?.providers.map(({ name, label }) => (
          <a class="button quiet" href={frame.site.path(`/login/${name}`, { next })}>
            Log in with {label}
          </a>
        ))}
        <ForgotPassword text={help?.forgotPassword} />
      </Card>
    </Layout>
  );
}
