/** The start of an httpd.conf that serves `folder`/site on loopback, with the basic modules and `extraModules`. */
export function apacheBasics(folder, port, extraModules) {
  const modules = ["mpm_event", "authn_core", "authz_core", "authz_user", ...extraModules];
  return `${modules.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join("\n")}
    ServerName localhost
    Listen 127.0.0.1:${port}
    PidFile ${folder}/pid
    ErrorLog ${folder}/error.log
    DocumentRoot ${folder}/site
    User nobody
    Group nogroup`;
}
