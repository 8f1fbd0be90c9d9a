// The open files and what was typed, kept in the browser so that a reload loses nothing.

const database = new Promise((resolve) => {
  const opening = indexedDB.open("hastalipi", 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore("documents", { keyPath: "key" });
  opening.onsuccess = () => resolve(opening.result);
  opening.onerror = () => resolve(null);
});

async function inDatabase(mode, act) {
  const transaction = (await database).transaction("documents", mode);
  const request = act(transaction.objectStore("documents"));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  });
}

// Edits go to localStorage, which has them before the key is let go.
const drafts = {
  documents: async () => (await inDatabase("readonly", (store) => store.getAll())).sort((a, b) => a.added - b.added),
  add: (draft) => inDatabase("readwrite", (store) => store.put(draft)),
  edits: (key) => JSON.parse(localStorage.getItem(key) ?? "null"),
  keepEdits: (key, edits) => localStorage.setItem(key, JSON.stringify(edits)),
  remove(key, editKeys) {
    editKeys.forEach((each) => localStorage.removeItem(each));
    return inDatabase("readwrite", (store) => store.delete(key));
  },
};
