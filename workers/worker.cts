// The entry point of every piscina thread. It is CommonJS because piscina would `require` an ES module, and Node 20
// aborts the whole process if a thread is ended in the middle of that.
const loading = import('#serve');

export = async (task: Parameters<Awaited<typeof loading>['work']>[0]): Promise<unknown> => (await loading).work(task);
