/** The second step of a login, and setting a second factor up. */
import type { VNode } from "preact";
import { encode } from "uqr";
import type { Enrolment } from "../services/factor.js";
import { type Frame, Layout } from "./layout.js";
import { Card, CodeField, Field } from "./parts.js";

function Carried({ challenge, next }: { challenge: string; next?: string }): VNode {
  return (
    <>
      <input type="hidden" name="challenge" value={challenge} />
      {next && <input type="hidden" name="next" value={next} />}
    </>
  );
}

export function CodePage({ frame, ...carried }: { frame: Frame; challenge: string; next?: string }): VNode {
  const action = frame.site.path("/login/code");
  return (
    <Layout frame={frame} title="Enter your code">
      <Card>
        <form method="post" action={action}>
          <Carried {...carried} />
          <CodeField digitsOnly autofocus />
          <button>Log in</button>
        </form>
        <details>
          <summary>Lost your phone?</summary>
          <form method="post" action={action}>
            <Carried {...carried} />
            <Field
              label="Recovery code"
              name="code"
              id="recovery"
              hint="Without one, ask an admin to remove your second factor."
              autocomplete="off"
              autocapitalize="none"
              spellcheck={false}
              required
            />
            <button class="quiet">Use recovery code</button>
          </form>
        </details>
      </Card>
    </Layout>
  );
}

/** Black on white in dark mode too, as scanners expect. */
function QrCode({ text }: { text: string }): VNode {
  const { data, size } = encode(text, { ecc: "M", border: 4 });
  const squares = data.flatMap((row, y) => row.flatMap((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : [])));
  return (
    <svg
      role="img"
      aria-label="QR code for your authenticator app"
      viewBox={`0 0 ${size} ${size}`}
      width="220"
      height="220"
      shape-rendering="crispEdges"
    >
      <rect width={size} height={size} fill="#fff" />
      <path d={squares.join("")} fill="#000" />
    </svg>
  );
}

export function EnrolFactorPage({
  frame,
  enrolment,
  next,
}: {
  frame: Frame;
  enrolment: Enrolment;
  next?: string;
}): VNode {
  const { secret, uri, challenge } = enrolment;
  return (
    <Layout
      frame={frame}
      title="Set up a second factor"
      lead="From now on, logging in takes a code from your phone too."
      section="/security"
    >
      <Card>
        <p>
          Scan this with an authenticator app, <a href={uri}>open it in one on this device</a>, or type the key below.
        </p>
        <QrCode text={uri} />
        <code class="secret">{secret.replace(/.{4}(?!$)/g, "$& ")}</code>
        <form class="narrow" method="post" action={frame.site.path("/factor/confirm")}>
          <Carried challenge={challenge} next={next} />
          <CodeField digitsOnly />
          <button>Confirm</button>
        </form>
      </Card>
    </Layout>
  );
}

export function RecoveryCodesPage({
  frame,
  codes,
  next,
}: {
  frame: Frame;
  codes: readonly string[];
  next: string;
}): VNode {
  const lead = "Your second factor is set up, and your other logins have ended. Your app passwords go on working.";
  return (
    <Layout frame={frame} title="Keep your recovery codes" lead={lead}>
      <Card lead="Each takes the place of a code once, should you lose your phone. They are shown only now.">
        <pre class="secret">{codes.join("\n")}</pre>
        <a class="button" href={next}>
          I have saved them
        </a>
      </Card>
    </Layout>
  );
}
