/** The names of some more databases for each test, which are dropped after it. Call it after `useDatabase`. */
export function useTenants(test, count: number) {
  const tenants = {
    get names() {
      return Array.from({ length: count }, (_, n) => `${test.name}-tenant${n}`);
    },
  };
  afterEach(() => Promise.all(tenants.names.map((name) => test.client.db(name).dropDatabase())));
  return tenants;
}
